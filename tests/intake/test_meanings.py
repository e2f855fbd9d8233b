"""What the cells of a day mean."""

import datetime as dt
import math

import pytest
from openpyxl import load_workbook

from pdptw_core import read
from pdptw_core.intake.template import write_template
from tests.days import HEADER, LINE, MINUTES, SAMPLES, VAN, line_book, save_book, solved

ONE = [HEADER, ["x", "A", "B"]]


def windows(problem):
    return [(job.opens, job.closes) for r in problem.requests for job in (r.pickup, r.delivery)]


def leg(problem, origin, destination):
    names = [place.name for place in problem.places]
    return problem.travel.minutes(names.index(origin), names.index(destination))


def said(problem, words):
    return any(words in note.text for note in problem.notes)


@pytest.mark.parametrize(
    ("cells", "expected", "words"),
    [
        (["23:00", "01:00"], (1380, 1500), "on the next day"),
        ([0.51249999999999996, 0.75], (738, 1080), "fractions of a day"),
        ([8, 17], (480, 1020), "read as hours"),
        ([8.25, 8.75], (495, 525), "read as hours"),
        ([830, 1700], (510, 1020), "0830 is 08:30"),
        (["13/03/2026 23:00", "14/03/2026 01:00"], (1380, 1500), "day first"),
        (["03/04/2026 23:00", "03/05/2026 01:00"], (1380, 1500), "month first"),
        ([dt.date(2026, 3, 4), dt.date(2026, 3, 4)], (0, 1440), "end of that day"),
    ],
)
def test_an_interpreted_window_is_noted(tmp_path, cells, expected, words):
    problem = read(line_book(tmp_path, [HEADER, ["x", "A", "B", 1, *cells]]))
    assert (windows(problem)[0], said(problem, words)) == (expected, True)


def test_a_time_cell_past_midnight(tmp_path):
    def edit(book):
        book["Requests"]["E2"].number_format, book["Requests"]["F2"].number_format = "hh:mm", "[h]:mm"

    assert windows(read(line_book(tmp_path, [HEADER, ["x", "A", "B", 1, 25 / 24, 26 / 24]], edit)))[0] == (1500, 1560)


def test_a_date_column_may_have_dots_and_a_short_year(tmp_path):
    problem = read(line_book(tmp_path, [[*HEADER[:3], "Date", "Pickup To"], ["x", "A", "B", "21.12.26", "09:00"]]))
    assert (problem.date, windows(problem)[0]) == (dt.date(2026, 12, 21), (0, 540))


@pytest.mark.parametrize("form", ["%d-%b 09:00", "%a %d %B 9 am", "%b %d, 9:00", "%d %b 0900"])
def test_a_date_without_a_year_is_the_nearest(tmp_path, form):
    for date in (dt.date.today() + dt.timedelta(days) for days in (-150, 1, 150)):
        problem = read(line_book(tmp_path, [[*HEADER[:3], "Pickup To"], ["x", "A", "B", date.strftime(form)]]))
        assert (problem.date, windows(problem)[0]) == (date, (0, 540))


def test_a_start_and_end_that_hold_times_are_the_shift(tmp_path):
    vans = [["Vehicle ID", "Capacity", "Depot", "Start", "End"], ["Van", 10, "D", dt.time(6, 30), "5 pm"]]
    problem = read(line_book(tmp_path, ONE, Vehicles=vans))
    (van,) = problem.vehicles
    assert (problem.places[van.start].name, van.end, van.shift_from, van.shift_to) == ("D", None, 390, 1020)
    assert said(problem, '"Start" is read as Shift From')


def test_on_a_night_shift_an_early_window_is_on_the_next_day(tmp_path):
    night = [[*VAN[0], "Shift From", "Shift To"], [*VAN[1], "22:00", "06:00"]]
    problem = read(
        line_book(tmp_path, [HEADER, ["x", "A", "B", 1, "21:00", "23:00", "01:00", "02:00"]], Vehicles=night)
    )
    assert windows(problem) == [(1260, 1380), (1500, 1560)]


def test_under_times_minutes_a_number_is_minutes(tmp_path):
    problem = read(line_book(tmp_path, [HEADER, ["x", "A", "B", 1, 830, "900"]], Settings=MINUTES))
    assert windows(problem) == [(830, 900), (0, math.inf)]


def test_ids_and_names_are_text(tmp_path):
    table = [["", "D", "NA", "007", 7], ["D", 0, 1, 2, 3], ["NA", None, 0, 4, 5], ["007", None, None, 0, 6], [7]]
    problem = read(
        line_book(tmp_path, [HEADER, ["NA", "NA", "007"], [7, 7, "007"], ["Total", "D", "D"]], Travel_Times=table)
    )
    assert [r.id for r in problem.requests] == ["NA", "7", "Total"]
    assert (leg(problem, "7", "007"), leg(problem, "7", "7"), said(problem, "both ways")) == (6, 0, True)


def test_travel_times_as_a_list(tmp_path):
    legs = [["From", "To", "Duration (sec)"], ["D", "A", 60], ["A", "B", 120], ["b", "D", 180]]
    problem = read(line_book(tmp_path, ONE, Travel_Times=legs))
    assert [leg(problem, *pair) for pair in ("DA", "AB", "BD", "AD")] == [1, 2, 3, math.inf]


def test_the_rows_of_a_table_may_be_in_another_order_under_a_title(tmp_path):
    table = [["Minutes by road"], [], ["to", "D", "A", "B"], ["B", 5, "6,5", 0], ["D", 0, 1, 2], ["A", 3, 0, "-"]]
    problem = read(line_book(tmp_path, ONE, Travel_Times=table))
    assert [leg(problem, *pair) for pair in ("BA", "DB", "AD", "AB")] == [6.5, 2, 3, math.inf]


def test_coordinates_give_minutes(tmp_path):
    plane = [["Place", "X", "Y"], ["D", 0, 0], ["A", 3, 4], ["B", 3, 0]]
    assert leg(read(line_book(tmp_path, ONE, Travel_Times=None, Places=plane)), "D", "A") == 5
    earth = [["Name", "Lat", "Lng"], ["D", 50, 8], ["A", "50,1", 8], ["B", 50, 8.1]]
    problem = read(line_book(tmp_path, ONE, Travel_Times=None, Places=earth, Settings=[["Speed", "60 km/h"]]))
    assert leg(problem, "D", "A") == pytest.approx(11.12 * 1.3, abs=0.01)


def test_places_are_merged_and_the_days_own_sheets_win(tmp_path):
    places = [["Place", "X", "Y"], ["D", 0, 0], ["A", 9, 9]]
    fleet = save_book(tmp_path / "fleet.xlsx", {"Vehicles": [VAN[0], ["Standing", 1, "D"]], "Places": places})
    problem = read(line_book(tmp_path, ONE, Travel_Times=None, Places=[places[0], ["a", 3, 4], ["B", 1, 1]]), fleet)
    assert (leg(problem, "D", "a"), problem.vehicles[0].id) == (5, "Van")


def test_dimensions_pair_by_name_and_convert(tmp_path):
    rows = [
        [*HEADER[:3], "Load pallets", "Load kg", "Load description"],
        ["x", "A", "B", 2, "1,5 t", "Bricks"],
        ["y", "A", "B"],
    ]
    problem = read(
        line_book(
            tmp_path, rows, Vehicles=[["Vehicle ID", "Capacity (kg)", "Capacity pallets", "Start"], ["V", 2000, 4, "D"]]
        )
    )
    assert (problem.dimensions, [r.load for r in problem.requests]) == (("kg", "pallets"), [(1500, 2), (0, 0)])
    assert problem.requests[0].details == (("Load description", "Bricks"),)


@pytest.mark.parametrize(("other", "load"), [("2,5", 1.2), ("2.5", 1200), (800, 1200)])
def test_the_column_settles_a_separator(tmp_path, other, load):
    problem = read(line_book(tmp_path, [HEADER, ["x", "A", "B", "1,200"], ["y", "A", "B", other]]))
    assert (problem.requests[0].load, said(problem, "1,200")) == ((load,), True)


def test_the_fleet_rules(tmp_path):
    rows = [
        [*HEADER[:3], "Priority", "Needs", "Vehicle", "On Board"],
        ["x", "A", "B", 1, "Crane, ADR"],
        ["y", None, "B", "LOW", None, "van-2", "Yes"],
    ]
    vans = [
        [*VAN[0], "Count", "Skills", "Max Stops", "Fixed Cost"],
        [*VAN[1], 2, "adr,crane", 4, 30],
        ["Off", 1, "D", None, 0],
    ]
    problem = read(line_book(tmp_path, rows, Vehicles=vans))
    assert [(r.rank, r.vehicle) for r in problem.requests] == [(1, None), (0, "Van-2")]
    assert [(v.id, v.max_stops, v.fixed_cost) for v in problem.vehicles] == [("Van-1", 4, 30), ("Van-2", 4, 30)]
    assert problem.requests[0].needs == problem.vehicles[0].skills == {"adr", "crane"}


def test_a_merged_place_counts_for_each_row(tmp_path):
    problem = read(line_book(tmp_path, [*ONE, ["y", None, "C"]], lambda book: book["Requests"].merge_cells("B2:B3")))
    assert problem.requests[0].pickup == problem.requests[1].pickup


@pytest.mark.parametrize(("title", "value"), [("Delivry To", "09:00"), ("Spätestens", "09:00"), ("Pikup", "C")])
def test_a_column_that_may_be_a_rule_is_never_ignored_in_silence(tmp_path, title, value):
    problem = read(line_book(tmp_path, [[*HEADER[:3], title], ["x", "A", "B", value]]))
    assert [note.where for note in problem.notes if note.warning] == ["Requests!D1"]


@pytest.mark.parametrize(
    ("titles", "rows", "words"),
    [
        (["Parcels"], [[1500]], "has no unit"),
        (["Load"], [[500], ["1.2 t"]], "without a unit are taken to be in t"),
        (["Pickup Window"], [["11-1"]], "on the next day"),
        (["Pickup From", "Pickup To"], [["00:00", "00:00"]], "just the moment"),
        (["Pickup To"], [["2026-03-04 09:00"], ["2026-03-05 09:00"]], "The plan's day"),
        (["Service"], [["24h"]], "over 5 hours"),
        (["Ready At"], [["9am"]], "not used"),
        (["Status"], [["Ask Sam"]], "is not known"),
    ],
)
def test_a_doubtful_reading_is_a_warning(tmp_path, titles, rows, words):
    requests = [[*HEADER[:3], *titles], *([f"r{i}", "A", "B", *row] for i, row in enumerate(rows))]
    assert [note.warning for note in read(line_book(tmp_path, requests)).notes if words in note.text] == [True]


def test_headers_that_could_mislead(tmp_path):
    titles = ["Order", "Collect From", "Deliver To", "Load No", "Weight", "Loading Time", "Vehicle", "Needs"]
    (only,) = read(line_book(tmp_path, [titles, ["x", "A", "B", 501, 2, "0:15", "any", "no"]])).requests
    assert (only.load, only.pickup.service, only.pickup.closes, only.vehicle, only.needs) == (
        (2,),
        15,
        math.inf,
        None,
        set(),
    )


def test_dashes_pad_a_triangle_and_its_diagonal(tmp_path):
    table = [["km", *"DAB"], ["D", "-", 1, 2], ["A", "-", "-", 3], ["B", "-", "-", "-"]]
    problem = read(line_book(tmp_path, ONE, Travel_Times=table))
    assert (leg(problem, "A", "A"), leg(problem, "B", "A"), said(problem, "read as minutes")) == (0, 3, True)


def test_everyday_columns_are_not_taken_for_slips(tmp_path):
    titles = ["Height", "Delivery Note", "Pickup Phone", "Country", "Type"]
    problem = read(line_book(tmp_path, [[*HEADER[:3], *titles], ["x", "A", "B", 2, "N1", "0123", "NL", "Parcel"]]))
    assert ([title for title, _ in problem.requests[0].details], problem.requests[0].load) == (titles, (0,))


def test_a_second_sheet_of_requests_is_not_dropped_in_silence(tmp_path):
    problem = read(
        save_book(tmp_path / "day.xlsx", {"Requests": ONE, "More": ONE, "Vehicles": VAN, "Travel Times": LINE})
    )
    assert [note.warning for note in problem.notes if '"More"' in note.text] == [True]


def test_the_template_has_lists_and_can_be_planned(tmp_path):
    write_template(path := tmp_path / "day.xlsx")
    assert len(load_workbook(path)["Requests"].data_validations.dataValidation) == 8
    assert (solved(problem := read(path)).served, [note for note in problem.notes if note.warning]) == (4, [])


@pytest.mark.parametrize("name", ["amsterdam-30", "mixed-fleet", "mixed-fleet-midday"])
def test_the_samples_can_be_served_whole(name):
    assert solved(read(SAMPLES / f"{name}.xlsx"), gap=0.9).unserved == ()
