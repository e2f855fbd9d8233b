"""Staff settle a layout with the sheet that a result or a refusal gives them."""

import pytest
from openpyxl import load_workbook

from deployments.cli import main
from pdptw_core import InputError, read
from pdptw_core.dispatch.columns_sheet import write_columns
from tests.days import SAMPLES, save_book, sheets_of
from tests.intake.test_exports import MAPS
from tests.intake.town import FLEET, PLACES, ends, faults, orders, town_book, town_day, warnings

FOREIGN = [["Zlecenie", "Dokad", "Okno"], ["Z1", "Bakery", "08:00-10:00"], ["Z2", "Mill", "9-11"]]
TITLES = ["Your Header", "Means", "Sheet"]


def test_a_refusal_s_sheet_is_filled_in_and_pasted_into_the_fleet_workbook(tmp_path):
    day = save_book(tmp_path / "day.xlsx", {"Sheet1": FOREIGN})
    fleet = save_book(tmp_path / "fleet.xlsx", {"Vehicles": FLEET, "Places": PLACES})
    assert main(["plan", str(day), "--fleet", str(fleet), "--out", str(tmp_path / "out"), "--direct"]) == 2
    sheet = load_workbook(tmp_path / "out/columns.xlsx")["Columns"]
    choices = next(own for own in sheet.data_validations.dataValidation if "B2" in own.sqref)
    offered = {cell.value for (cell,) in sheet[choices.formula1.replace("$", "")]}
    rows = [list(row) for row in sheet.values]
    assert [row[:4] for row in rows[:3:2]] == [
        [*TITLES, "Some values"],
        ["Dokad", "print", "Requests", "Bakery | Mill"],
    ]
    for row in rows[1:4]:
        row[1] = row[4].partition("Perhaps ")[2]
        assert row[1] in offered
    problem = read(day, save_book(fleet, {"Vehicles": FLEET, "Places": PLACES, "Columns": rows}))
    assert (ends(problem)[0], problem.requests[0].delivery.closes, warnings(problem)) == (
        ("Z1", "Depot", "Bakery"),
        600,
        "",
    )


def test_print_keeps_a_column_without_a_warning_and_the_nearest_mapping_wins(tmp_path):
    rows, sheet = orders(Postoj=[10, 45, 5]), [TITLES, ["Postoj", "print", "Requests"]]
    problem = town_day(tmp_path, rows, Columns=sheet)
    assert (problem.requests[0].details, warnings(problem)) == ((("Postoj", "10"),), "")
    assert town_day(tmp_path, rows, {"Postoj": "Delivery Service"}, Columns=sheet).requests[0].delivery.service == 10


def test_a_meaning_that_does_not_exist_is_refused_by_cell(tmp_path):
    assert "Columns!B2" in faults(lambda: read(town_book(tmp_path, Columns=[TITLES[:2], ["Postoj", "Parking"]])))


def days_of(shared):
    for path in sorted(SAMPLES.glob("[mpt]*.xlsx")):
        yield path, {}
    for path in sorted(shared.glob("exports/*.xlsx")):
        extract = next((own for own, names in MAPS.items() if path.stem in names.split()), None)
        yield path, {"map": extract and shared / f"exports/{extract}.osm"}
    for path in sorted(shared.glob("misread/*.[cxo]*")):
        yield path, {"fleet": shared / "misread/fleet.xlsx"}


def test_the_sheet_as_it_is_published_changes_nothing(shared, tmp_path):
    compared = 0
    for path, how in days_of(shared):
        try:
            problem = read(path, **how)
        except InputError:
            continue
        write_columns(tmp_path / "columns.xlsx", problem.columns)
        rows = sheets_of(tmp_path / "columns.xlsx")["Columns"][1:]
        again = read(path, **how, columns={f"{row[2]}!{row[0]}": row[1] for row in rows if row[1]})
        assert (again.requests, again.vehicles, again.places) == (problem.requests, problem.vehicles, problem.places), (
            path
        )
        assert "may matter" not in warnings(again), path
        compared += 1
    assert compared > 55


@pytest.mark.parametrize("title", ["=1+1", "<b>", "Weight!"])
def test_a_header_stays_text(tmp_path, title):
    problem = town_day(
        tmp_path, [["Place", "x"], ["Bakery", 1]], edit=lambda book: _as_text(book["Requests"]["B1"], title)
    )
    write_columns(tmp_path / "columns.xlsx", problem.columns)
    cell = load_workbook(tmp_path / "columns.xlsx")["Columns"]["A3"]
    assert (cell.value, cell.data_type) == (title, "s")


def _as_text(cell, text):
    cell.value, cell.data_type = text, "s"
