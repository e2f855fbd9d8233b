import random
import re
from dataclasses import replace

import pytest

from pdptw_core import Job, Note, Place, Problem, Round, Vehicle, read, write
from pdptw_core.plan import Leg, Unserved
from pdptw_core.travel import Euclidean
from tests.days import SAMPLES, A, B, C, D, on_the_line, planned, request, solved
from tests.dispatch.pages import HOSTILE, on_a_plane, opened

CAFE = (("Customer", "Café Müller"), ("Phone", "555 0101"))
DAY = on_a_plane(
    on_the_line(
        [
            request("a", D, Job(A, 480, 495, 5), 6.0, details=CAFE),
            request("b", Job(D, service=10), Job(B, 600, 700, 5), 6.0),
            request("c", D, Job(B, service=5)),
            request("heavy", D, C, 99.0, details=(("Customer", "Foundry"),)),
        ],
        [
            Vehicle("Van", (10.0,), D, D, 480, break_minutes=30, break_from=540, break_to=560),
            Vehicle("Bike", (2.0,), D, shift_from=480),
        ],
        notes=(Note("It is cancelled.", "Requests!A9", True, "off", faulty=False),),
    )
)
PLAN = replace(planned(DAY, Van="a+ a- b+ b-", Bike="c+ c-"), unserved=(Unserved("heavy", "It is too heavy."),))


@pytest.fixture
def report(tmp_path, page):
    yield opened(page, write(DAY, PLAN, tmp_path) / "report.html")
    assert (page.errors, page.outside) == ([], [])


def shown_rows(page):
    return page.locator("#stops tbody tr:visible").evaluate_all("rows => rows.map(row => row.id)")


def picked(page):
    """In the table, on the timeline and on the map."""
    parts = ("#stops .picked", "#timeline .picked", "#map .picked")
    return {page.locator(part).evaluate("part => part.dataset.stop || part.id") for part in parts}


def test_the_top_says_what_needs_a_decision_and_how_each_day_is(report):
    decisions = report.inner_text("#decisions")
    assert "Not served: Foundry, order heavy. It is too heavy." in decisions
    assert "1 tight stop" in decisions and "Café Müller, 08:10" in decisions
    van, bike = (row.split("\t") for row in report.locator("#vehicles tbody tr").all_inner_texts())
    assert van == ["Van", "08:00 – 10:25", "2 h 25 min longest", "4", "▲ 1", "09:30", "6 of 10", "60 min"]
    assert bike[:4] == ["Bike", "08:00 – 08:25", "25 min", "2"]


@pytest.mark.parametrize(
    ("typed", "rows", "told"),
    [
        ("cafe muller", ["s0-2"], "08:10 Van, stop 2"),
        ("mueller", ["s0-2"], "Café Müller"),
        ("+1 212 5550101", ["s0-2"], "Café Müller"),
        ("foundry", ["u-0"], "It is too heavy."),
        ("off", ["l-0"], "It is cancelled."),
        ("nobody", [], "Pick a stop"),
    ],
)
def test_a_customer_who_rings_is_found_whichever_vehicle_is_picked(report, typed, rows, told):
    report.click("#vehicles [data-vehicle='1']")
    report.fill("#search", typed)
    assert (shown_rows(report), told in report.inner_text("#picked")) == (rows, True)
    report.keyboard.press("Escape")
    assert len(shown_rows(report)) == 8


def test_the_timeline_tells_its_parts_apart_and_shows_a_window_only_when_picked(report):
    van = report.locator("#timeline [data-of='0']")
    counts = {kind: van.locator(f".{kind}").count() for kind in ("driving", "service", "load", "break", "tight")}
    assert counts == {"driving": 1, "service": 2, "load": 2, "break": 1, "tight": 1}
    assert van.locator(".waiting").count() == 1
    assert van.locator("text").all_text_contents() == ["B", "L", "▲", "R"]
    assert report.locator("#timeline .window").count() == 0
    van.locator("[data-stop='s0-4'] rect").click()
    window, stop = (report.locator(f"#timeline {part}").bounding_box() for part in (".window", ".picked rect"))
    assert window["x"] == pytest.approx(stop["x"], abs=3) and window["width"] > 3 * stop["width"]
    report.click("#s1-2")
    assert report.locator("#timeline .window").count() == 0  # it may be served at any time


def test_table_timeline_and_map_are_one_selection(report):
    for part, stop in (("#s0-4", "s0-4"), ("#timeline [data-stop='s1-2'] rect", "s1-2")):
        report.click(part)
        assert picked(report) == {stop}
    report.click("#map [data-stop='s0-2']")
    assert picked(report) == {"s0-2"}
    whole = report.get_attribute("#map", "viewBox")
    report.click("#timeline [data-vehicle='1']")
    assert (shown_rows(report), report.locator("#map .route:visible").count()) == (["s1-1", "s1-2"], 1)
    assert float(report.get_attribute("#map", "viewBox").split()[2]) < float(whole.split()[2])


def test_stops_at_one_spot_and_at_the_depot_can_all_be_reached(report):
    for stop in ("s0-4", "s1-2"):
        report.click(f"#map [data-stop='{stop}']")
        assert picked(report) == {stop}
    reached = set()
    for _ in range(3):
        report.click("#map .depot")
        reached |= picked(report)
    assert reached == {"s0-1", "s0-3", "s1-1"}
    report.click("#vehicles [data-vehicle='0']")
    report.click("#map [data-stop='s0-3']")
    report.click("#picked button")
    assert picked(report) == {"s0-1"}


def test_it_works_by_keyboard(report):
    for key in ("/", "M", "ü", "Enter"):
        report.keyboard.type(key) if len(key) == 1 else report.keyboard.press(key)
    assert (picked(report), report.evaluate("document.activeElement.id")) == ({"s0-2"}, "s0-2")
    report.keyboard.press("Escape")
    for part, keys, stop in (
        ("#s0-1", "Enter ArrowDown ArrowDown", "s0-3"),
        ("#timeline", "ArrowDown ArrowRight", "s1-2"),
    ):
        report.focus(part)
        for key in keys.split():
            report.keyboard.press(key)
        assert picked(report) == {stop}
    before = report.get_attribute("#map", "viewBox")
    report.press("#map", "+")
    assert report.get_attribute("#map", "viewBox") != before


def test_what_is_done_or_failed_has_a_sign_and_its_reason(tmp_path, page):
    van = PLAN.routes[0]
    legs = (Leg("D", result="done"), Leg("A", result="failed", note="Closed"), *van.legs[2:])
    problem = replace(DAY, vehicles=(replace(DAY.vehicles[0], capacity=(12.0,)), DAY.vehicles[1]))
    unserved = (*PLAN.unserved, Unserved("a", "Its delivery failed."))
    plan = replace(PLAN, routes=(replace(van, legs=legs), PLAN.routes[1]), unserved=unserved, now=500.0)
    opened(page, write(problem, plan, tmp_path) / "report.html")
    assert page.locator("#timeline .sign").all_text_contents() == ["✓", "✕"]
    assert "Failed: Closed" in page.inner_text("#s0-2") and "Done" in page.inner_text("#s0-1")


def test_a_stop_at_which_one_order_has_failed_says_which(tmp_path, page):
    problem = on_the_line([request(name, D, A) for name in "xy"])
    plan = planned(problem, Van="x+ y+ x- y-")
    legs = (Leg("D"), Leg("D"), Leg("A", result="done"), Leg("A", result="failed"))
    plan = replace(
        plan, routes=(replace(plan.routes[0], legs=legs),), unserved=(Unserved("y", "It failed."),), now=50.0
    )
    row = opened(page, write(problem, plan, tmp_path) / "report.html").inner_text("#s0-2")
    assert "1 of 2 failed: y" in row and re.search(r"Deliver x, load 1\s+✓ Done", row)


def test_without_scripts_the_table_and_the_map_are_there(tmp_path, page):
    plain = page.context.browser.new_context(java_script_enabled=False).new_page()
    plain.goto((write(DAY, PLAN, tmp_path) / "report.html").as_uri())
    assert "Café Müller" in plain.inner_text("#stops") and plain.is_visible("#map [data-stop='s0-2']")


def test_a_chart_is_drawn_only_for_a_gap_and_has_round_numbers(tmp_path):
    def chart(*bounds):
        rounds = tuple(Round(None, 0, None, None, None, 2.0, PLAN.cost, bound, 1) for bound in bounds)
        plan = replace(PLAN, lower_bound=bounds[-1], most_served_proved=True, rounds=rounds)
        page = (write(DAY, plan, tmp_path) / "report.html").read_text(encoding="utf-8")
        return [re.findall(r">([^<\n]+)</text>", svg) for svg in re.findall('<svg id="bounds".*?</svg>', page, re.S)]

    assert chart(79.99998, 79.99999, 80.0) == []
    assert chart(73.1, 74.0, 77.7)[0][:7] == ["70", "75", "80", "0 s", "2 s", "4 s", "6 s"]


def test_the_map_names_towns_and_streets(tmp_path, page, shared):
    pytest.importorskip("osrm")
    problem = read(shared / "days/wholesaler.xlsx", map=shared / "maps/liechtenstein.osm.pbf")
    report = write(problem, solved(problem, iterations=200, gap=0.99, time_limit=5), tmp_path) / "report.html"
    opened(page, report)
    assert {"Vaduz", "Balzers"} <= set(page.locator("#map .name:visible").all_text_contents())
    page.fill("#search", "Spaniagasse 17")
    page.click("#stops tbody tr:visible")
    for _ in range(5):
        page.get_by_label("Zoom in").click()
    assert page.locator("#map .name.through:visible, #map .name.main:visible").count() > 0
    assert (report.stat().st_size < 3e6, page.outside) == (True, [])


def test_a_hundred_stops_without_streets_are_small(tmp_path):
    rng = random.Random(0)
    places = tuple(Place(f"Shop {n}", x=rng.uniform(0, 9), y=rng.uniform(0, 9)) for n in range(101))
    requests = tuple(request(str(n), 0, n, details=CAFE) for n in range(1, 101))
    vans = tuple(Vehicle(f"V{n}", (20.0,), 0, 0) for n in range(5))
    problem = Problem(places, requests, vans, Euclidean([(place.x, place.y) for place in places]))
    orders = {f"V{v}": " ".join(f"{n}{sign}" for sign in "+-" for n in range(v + 1, 101, 5)) for v in range(5)}
    assert (write(problem, planned(problem, **orders), tmp_path) / "report.html").stat().st_size < 500_000


def test_a_day_with_no_route_has_a_report(tmp_path, page):
    opened(page, write(DAY, planned(DAY), tmp_path) / "report.html")
    page.fill("#search", "foundry")
    assert "Not served" in page.inner_text("#picked") and page.errors == []


@pytest.mark.parametrize("name", HOSTILE)
def test_a_name_stays_text_when_it_is_found_and_picked(tmp_path, page, name):
    problem = on_the_line([request(name, D, A, details=(("Customer", name), (name, name)))], [Vehicle(name, (9.0,), D)])
    problem = replace(problem, places=tuple(Place(f"{name}{n}", x=n, y=n, address=name) for n in range(4)))
    opened(page, write(problem, solved(problem), tmp_path) / "report.html")
    page.fill("#search", name)
    assert (page.inner_text("#picked > div > b >> nth=1"), page.inner_text("#vehicles button")) == (name, name)
    assert (page.evaluate("window.attacked"), page.errors) == (None, [])


def test_a_guess_is_named_by_its_customer_and_stop_and_times_are_whole_minutes(tmp_path, page):
    pytest.importorskip("osrm")
    problem = read(SAMPLES / "addresses.xlsx", map=SAMPLES / "town.osm")
    problem = replace(problem, requests=problem.requests[-1:])
    opened(page, write(problem, solved(problem), tmp_path) / "report.html")
    assert re.search(r'Ferry Office, order 25, stop 2 of [\w ]+: "Harbour Road 8', page.inner_text("#decisions"))
    assert re.search(r"Driving time\s+\d+ min", page.inner_text("#totals"))
