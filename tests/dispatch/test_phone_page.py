"""At 360 pixels, with an office that takes the results."""

import csv
import datetime as dt
from dataclasses import replace
from pathlib import Path

import pytest

from pdptw_core import Job, Place, Vehicle, write
from tests.days import A, B, D, on_the_line, planned, request, save_book
from tests.dispatch.pages import HOSTILE, opened
from tests.office.office import MONDAY, PLACES, VEHICLE, Office, table

NAME = f"orders {MONDAY}.csv"
ORDERS = "Request ID,Delivery,Load,Service,Delivery From,Delivery To\n" + "".join(
    f"00{n},{place},1,5,{8 + n}:00,{8 + n}:30\n" for n, place in enumerate(PLACES[1:], 1)
)


class Phone:
    def __init__(self, page):
        self.page = page
        page.set_viewport_size({"width": 360, "height": 640})

    def at(self, time, date=MONDAY):
        self.page.clock.set_fixed_time(dt.datetime.combine(date, dt.time.fromisoformat(time)))
        return self

    def open(self, folder, vehicle="Van 1"):
        self.page.goto("about:blank")
        opened(self.page, folder / "phones" / f"{vehicle}.html")

    def done(self, stop):
        self.page.locator(f"#stop-{stop}").get_by_role("button", name="Done").click()

    def fail(self, stop, reason, *which, note=""):
        card = self.page.locator(f"#stop-{stop}")
        card.get_by_role("button", name="Failed").click()
        for label in (*which, reason):
            card.get_by_label(label).check()
        card.get_by_label("Note").fill(note)
        card.get_by_role("button", name="Save as failed").click()

    def send(self):
        with self.page.expect_download() as saved:
            self.page.get_by_role("button", name="Send results").click()
        return saved.value.suggested_filename, Path(saved.value.path()).read_bytes()

    def rows(self):
        return list(csv.reader(self.send()[1].decode("utf-8-sig").splitlines()))[1:]

    @property
    def outcomes(self):
        return self.page.locator(".outcome").all_text_contents()


@pytest.fixture
def phone(page):
    yield Phone(page)
    assert (page.errors, page.outside) == ([], [])


@pytest.fixture
def office(tmp_path):
    office = Office(tmp_path)
    office.drop(NAME, ORDERS)
    return office


def test_five_stops_are_ticked_one_fails_and_the_next_revision_keeps_that(office, phone):
    page = phone.page
    phone.at("08:00").open(office.current())
    for stop, time in enumerate(("08:50", "09:20", "10:12", "11:07", "12:25"), 1):
        phone.at(time).done(stop)
    phone.at("13:05").fail(6, "Nobody there", note="rang twice")
    ticked = ["✓ Done."] * 5 + ["✕ Failed: Nobody there: rang twice"]
    phone.open(office.current())
    assert phone.outcomes == [*ticked, ""]
    assert page.get_attribute(".next", "id") == "stop-7" and 0 <= page.locator(".next").bounding_box()["y"] < 400
    assert page.inner_text("#progress") == "5 done, 1 failed, 1 to go. 6 not sent."
    assert page.evaluate("document.documentElement.scrollWidth") == 360

    assert office.at("13:06").drop(*phone.send()) == "Published"
    assert "not sent" not in page.inner_text("#progress")
    starts = {name: start for name, (_, _, start) in office.stops().items()}
    assert [starts[f"00{n}"] for n in range(1, 6)] == [555, 607, 662, 740, 780]
    assert "failed" in office.unserved()["005"] and "rang twice" in office.unserved()["005"]

    office.at("13:10").drop(f"late {MONDAY}.csv", "Request ID,Delivery,Load\nlate,Ash,1\n")
    phone.at("13:12").open(office.current())
    assert phone.outcomes[:6] == ticked
    assert "late: Added." in page.inner_text("#news") and 0 <= page.locator("#news").bounding_box()["y"] < 400
    assert page.locator(".change:visible").all_inner_texts().count("New") == 2


def test_ticks_that_are_not_sent_outlive_revisions_that_the_phone_never_saw(office, phone):
    phone.at("08:50").open(first := office.current())
    phone.done(1)
    phone.at("09:06").done(2)
    office.at("09:10").drop(NAME, ORDERS.replace("006,Oak,1,5,14:00,14:30\n", ""))
    office.at("09:12").drop(f"late {MONDAY}.csv", "Request ID,Pickup,Delivery,Load\nlate,Fir,Elm,1\n")
    phone.at("09:15").open(office.current())
    assert phone.outcomes[1] == "✓ Done."
    assert "006 (Oak) is no longer on your list." in phone.page.inner_text("#news")
    assert ["001", "delivery", "done", "09:01", "", "09:06"] in phone.rows()
    phone.open(first)
    assert "This page is old" in phone.page.inner_text("#notice")


def test_the_office_s_correction_beats_a_tick_that_was_sent(office, phone):
    phone.at("09:06").open(office.current())
    phone.done(1)
    phone.fail(2, "Closed")
    office.at("09:07").drop(*phone.send())
    office.at("09:20").drop(f"results {MONDAY}.csv", "Request,Result\n001,done\n")
    office.at("09:25").drop(*phone.send())  # from the old page, with the failure once more
    assert office.unserved() == {}
    phone.at("10:06").open(office.current())
    phone.done(3)
    assert (phone.outcomes[1], [row[0] for row in phone.rows()]) == ("✓ Done.", ["002"])


def test_a_time_is_sent_only_where_the_phone_knows_it(office, phone):
    phone.at("11:10").open(office.current())
    for stop in (2, 3, 4, 1):  # in arrears
        phone.done(stop)
    phone.page.fill("#stop-3 [type=time]", "10:02")
    assert {row[3] for row in phone.rows()} == {"", "10:02", "11:10"}
    phone.page.fill("#stop-1 [type=time]", "")
    assert office.at("11:11").drop(*phone.send()) == "Published"
    phone.at("12:10", MONDAY + dt.timedelta(3)).done(5)
    assert phone.rows()[-1] == ["004", "delivery", "done", "", "", ""]


def test_a_failed_pickup_has_no_delivery_and_a_skipped_stop_is_told(office, phone):
    phone.at("08:50").open(office.current())
    phone.fail(1, "Damaged", "001 (pickup)")
    assert phone.outcomes[:2] == ["✕ Failed (001): Damaged", "Not picked up, so not to be delivered: 001."]
    assert phone.page.get_attribute(".next", "id") == "stop-3"
    assert office.at("08:55").drop(*phone.send()) == "Published"
    assert list(office.unserved()) == ["001"]
    phone.at("11:06").done(4)
    assert "No result for stop 3." in phone.page.inner_text("#notice")
    phone.page.locator("#stop-4").get_by_role("button", name="Undo").click()
    assert (phone.page.is_visible("#notice"), phone.outcomes[3]) == (False, "")


@pytest.mark.parametrize("name", ["tour.xlsx", f"tour {MONDAY}.xlsx"])
def test_results_find_a_day_that_is_planned_alone(office, phone, tmp_path, name):
    sheets = {"Requests": table({"Delivery": "Ash", "Load": 1}), "Vehicles": table({"Vehicle ID": "Van 1"} | VEHICLE)}
    office.drop(name, save_book(tmp_path / name, sheets).read_bytes())
    phone.at("08:20").open(office.folder)
    phone.done(1)
    phone.fail(2, "Closed")
    file, content = phone.send()
    office.at("08:25").drop(file.replace(".csv", " (1).csv"), content)
    assert (office.folder.parent.name, office.folder.name, office.plan().revision) == (Path(name).stem, "r2", 1)


def test_ids_come_back_as_they_are(tmp_path, phone):
    office = Office(tmp_path)
    rows = [{"Request ID": name, "Delivery": "Ash", "Load": 1, "Customer": name} for name in (*HOSTILE, "007", "7")]
    with open(tmp_path / NAME, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(table(*rows))
    office.drop(NAME, (tmp_path / NAME).read_bytes())
    phone.at("08:20").open(office.current())
    assert all(name in phone.page.inner_text("#stop-2") for name in HOSTILE)
    phone.done(1)
    phone.fail(2, "Other", "=1+1 (delivery)", "007 (delivery)", note="=2+2")
    assert not [cell for row in phone.rows() for cell in row if cell.startswith("=")]
    office.at("08:25").drop(*phone.send())
    assert (set(office.unserved()), phone.page.evaluate("window.attacked")) == ({"=1+1", "007"}, None)


def test_the_results_are_shared_where_the_phone_can(office, phone):
    phone.page.add_init_script(
        "navigator.canShare = () => true; navigator.share = async ({files}) => { window.shared = files[0].name; };"
    )
    phone.at("08:50").open(office.current())
    phone.page.focus("#stop-1 [data-do=done]")
    phone.page.keyboard.press("Enter")
    assert phone.page.evaluate("document.activeElement.id") == "stop-2"
    phone.page.get_by_role("button", name="Send results").click()
    phone.page.get_by_text("Shared.").wait_for()
    assert phone.page.evaluate("window.shared") == f"results {MONDAY} (Van 1).csv"


def test_the_notes_on_places_reach_the_driver_and_so_does_a_new_door_code(tmp_path, phone):
    def save_fleet(code):
        places = [{"Place": "Depot", "X": 0, "Y": 0}]
        places.append({"Place": "Ash", "X": 10, "Y": 0, "Phone": "555 0101 / 555 0102", "Access note": code})
        save_book(
            tmp_path / "fleet.xlsx", {"Vehicles": table({"Vehicle ID": "Van 1"} | VEHICLE), "Places": table(*places)}
        )

    office = Office(tmp_path)
    save_fleet("code 4711")
    office.drop(NAME, "Delivery,Load\nAsh,1\n")
    phone.open(office.current())
    assert "code 4711" in phone.page.inner_text("#stop-2") and "code 4711" in office.text("Van 1")
    links = phone.page.locator("a[href^=tel]").evaluate_all("links => links.map(link => link.href)")
    assert links == ["tel:5550101", "tel:5550102"]
    save_fleet("code 0815")
    assert office.review(MONDAY) == "Published"
    phone.open(office.current())
    assert "At Ash: Access note is now code 0815; it was code 4711." in phone.page.inner_text("#news")
    assert "4711" not in office.text("Van 1") and phone.page.inner_text("#stop-2 .change") == "Changed"


def test_without_scripts_it_is_a_whole_list_with_each_time_and_a_guess_marked(tmp_path, page):
    requests = [
        request("P9", Job(A, 800, 800, 3), B, (1.0, 0.0)),
        request("P1", Job(A, 803, 830, 3), D, (2.0, 0.0)),
    ]
    van = Vehicle("Van", (4.0, 1.0), D, profile="bicycle")
    problem = on_the_line(requests, [van], dimensions=("seats", "wheelchairs"))
    guess = Place("10 Harbour Road", 52.0, 5.0, found="street only", matched="Harbour Road")
    problem = replace(problem, places=(Place("D", 52.1, 5.0), Place("Clinic", 52.2, 5.0), guess, problem.places[3]))
    write(problem, planned(problem, Van="P9+ P1+ P9- P1-"), tmp_path)
    plain = page.context.browser.new_context(java_script_enabled=False).new_page()
    plain.goto((tmp_path / "phones/Van.html").as_uri())
    first, second = plain.locator("#stop-1 ol li").all_inner_texts()
    assert first.startswith("13:20 10 Harbour Road, for stop 2\nOrder P9, 1 seat\n") and second.startswith("13:23 D")
    assert plain.inner_text("#stop-1 .time") == "13:20 – 13:23"
    assert (plain.inner_text("#stop-2 h2"), "Guessed address" in plain.inner_text("#stop-2")) == (guess.name, True)
    links = [plain.get_attribute(f"#stop-{stop} a", "href").partition("destination=")[2] for stop in (1, 2)]
    assert links == ["52.200000,5.000000&travelmode=bicycling", "10%20Harbour%20Road&travelmode=bicycling"]
    assert plain.locator("button:visible").count() == 0


def test_a_stop_that_is_passed_over_is_told_to_the_dispatcher_and_again_to_the_driver(office, phone):
    phone.open(office.current())
    for stop, time in ((1, "08:50"), (2, "09:10"), (4, "11:10")):
        phone.at(time).done(stop)
    office.at("11:11").drop(*phone.send())
    assert "reported only the stops around them: 002." in office.text("Summary")
    phone.open(office.current())
    assert "No result for stop 3." in phone.page.inner_text("#notice")


def test_an_order_that_is_called_off_and_delivered_all_the_same_is_told(office, phone):
    phone.at("08:50").open(office.current())
    office.at("09:10").drop(NAME, ORDERS.replace("003,Cedar,1,5,11:00,11:30\n", ""))
    phone.at("11:10").done(4)
    office.at("11:11").drop(*phone.send())
    assert "Called off, but the driver has been there with it all the same: 003." in office.text("Summary")
