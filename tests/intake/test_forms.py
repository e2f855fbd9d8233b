"""The sample day, saved and typed in many ways, is always the same day."""

import csv
import datetime as dt
import io
import shutil
import subprocess
import zipfile

import odf.style
import odf.table
import pandas as pd
import pytest
import xlwt
from odf.opendocument import load as load_ods
from openpyxl.styles import Font
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from pdptw_core import read
from tests.days import SAMPLES, sample_rows, save_book, sheets_of

FLEET = SAMPLES / "fleet.xlsx"
TIMES = range(4, 8)


def essence(problem):
    def job(end):
        return problem.places[end.place].latitude, end.opens, end.closes, end.service

    return [(r.id, job(r.pickup), job(r.delivery), r.load) for r in problem.requests], [
        v.shift_to for v in problem.vehicles
    ]


CLEAN = essence(read(SAMPLES / "amsterdam-30.xlsx"))


def as_text(rows, delimiter=",", line_end="\n"):
    csv.writer(text := io.StringIO(), delimiter=delimiter, lineterminator=line_end).writerows(rows)
    return text.getvalue()


def changed(columns, change):
    header, *rows = sample_rows()
    return [header, *([change(value) if c in columns else value for c, value in enumerate(row)] for row in rows)]


def retimed(form):
    return changed(TIMES, lambda text: form(dt.datetime.fromisoformat(f"2026-03-04 {text}")))


def renamed(*titles):
    header, *rows = sample_rows()
    return [[*titles, *header[len(titles) :]], *rows]


def by_stop():
    rows = [["Order No.", "Type", "Location", "Weight", "Earliest", "Latest", "Service"]]
    for r in sample_rows()[1:]:
        rows += [[r[0], "Pickup", r[1], r[3], r[4], r[5], r[8]], [r[0], "drop-off", r[2], f"-{r[3]}", r[6], r[7], r[9]]]
    return rows


def one_cell_windows():
    rows = ([*r[:4], f"{r[4]} – {r[5]}", f"{r[6]}-{r[7]}", *r[8:]] for r in sample_rows()[1:])
    return [[*sample_rows()[0][:4], "Pickup Window", "Delivery Window", *sample_rows()[0][8:]], *rows]


def two_row_header():
    upper = ["Request ID", "Load", "Pickup", "", "", "", "Delivery", "", "", ""]
    lower = ["", "", *["Place", "From", "To", "Service"] * 2]
    return [
        ["Orders for Monday"],
        upper,
        lower,
        *([r[c] for c in (0, 3, 1, 4, 5, 8, 2, 6, 7, 9)] for r in sample_rows()[1:]),
    ]


def own_coordinates():
    at = {row[0]: row[1:3] for row in sheets_of(FLEET)["Places"]}
    header, *rows = sample_rows()
    more = ["Origin Lat", "Origin Lng", "Drop-off Lat", "Drop-off Lng"]
    return [[*header, *more], *([r[0], f"P {r[0]}", "", *r[3:], *at[r[1]], *at[r[2]]] for r in rows)]


TYPED = {
    "titles and gaps": [
        ["Pickup and delivery orders"],
        [],
        *([None, *row[:3], None, *row[3:]] for row in sample_rows()),
        [],
    ],
    "totals": [*sample_rows(), [], ["Total", "", "", sum(int(row[3]) for row in sample_rows()[1:])]],
    "unlabelled totals": [*sample_rows(), ["", "", "", sum(int(row[3]) for row in sample_rows()[1:])]],
    "footer": [*sample_rows(), [], ["Exported from the order system"]],
    "repeated header": [*sample_rows()[:9], sample_rows()[0], *sample_rows()[9:]],
    "units row": [sample_rows()[0], ["", "", "", "kg", *["hh:mm"] * 4, "min", "min"], *sample_rows()[1:]],
    "reversed columns": [row[::-1] for row in sample_rows()],
    "case and spacing": [[f" {value.upper().replace(' ', '  ')}\u00a0" for value in row] for row in sample_rows()],
    "spellings": renamed(
        "Order No.", "Origin", "Drop-off", "Weight (kg)", "Earliest Pickup", "pickup_latest", "DropOffFrom"
    ),
    "from and to": renamed("Job", "From", "To", "Qty"),
    "a slip": renamed(*sample_rows()[0][:7], "Delivry To"),
    "seconds": [renamed(*sample_rows()[0][:8], "Pickup Service (sec)")[0], *changed([8], lambda v: 60 * int(v))[1:]],
    "two-row header": two_row_header(),
    "a row for each stop": by_stop(),
    "windows in one cell": one_cell_windows(),
    "own coordinates": own_coordinates(),
    "units in cells": changed([3], lambda value: f"{value} kg"),
    "decimal commas": changed([3, 8], lambda value: f"{value},0"),
    "AM and PM": retimed(lambda t: f"{t:%I:%M %p}".lstrip("0")),
    "French": retimed(lambda t: f"{t:%Hh%M}"),
    "HHMM": retimed(lambda t: f"{t:%H%M}"),
    "HHMM numbers": retimed(lambda t: int(f"{t:%H%M}")),
    "dotted": retimed(lambda t: f"{t:%H.%M}"),
    "day fractions": retimed(lambda t: (60 * t.hour + t.minute) / 1440),
    "serial numbers": retimed(lambda t: 46085 + (60 * t.hour + t.minute) / 1440),
    "date-times": retimed(lambda t: t),
    "dates without a year": retimed(lambda t: f"{t:%d-%b %H:%M}"),
    "dates in either order": retimed(lambda t: f"{t:%d/%m/%Y %H:%M}"),
}


@pytest.mark.parametrize("kind", ["xlsx", "csv"])
@pytest.mark.parametrize("form", TYPED)
def test_as_people_type_it(tmp_path, form, kind):
    path = tmp_path / f"day.{kind}"
    if kind == "csv":
        path.write_text(as_text(TYPED[form]), encoding="utf-8")
    else:
        save_book(path, {"Sheet1": TYPED[form]})
    assert essence(read(path, FLEET)) == CLEAN


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(("delimiter", "line_end"), [(",", "\n"), (";", "\r\n"), ("\t", "\r")])
def test_encodings_delimiters_and_line_ends(tmp_path, encoding, delimiter, line_end):
    (path := tmp_path / "day.csv").write_bytes(as_text(sample_rows(), delimiter, line_end).encode(encoding))
    assert essence(read(path, FLEET)) == CLEAN


@pytest.mark.parametrize(
    ("encoding", "note"),
    [
        ("big5", "台北車站後門"),
        ("cp1252", "Größe prüfen"),
        ("cp1250", "Mała brama"),
        ("cp1251", "Позвонить заранее, вход со двора"),
    ],
)
def test_a_guessed_code_page_is_announced_and_a_setting_decides(tmp_path, encoding, note):
    rows = [["Request ID", "Pickup", "Delivery", "Notes"], ["1", "Food Centre", "Print Works", note]]
    (path := tmp_path / "day.csv").write_bytes(as_text(rows).encode(encoding))
    guessed, told = read(path, FLEET), read(path, FLEET, encoding=encoding)
    assert guessed.requests[0].details == told.requests[0].details == (("Notes", note),)
    assert [any("is a guess" in n.text and n.warning for n in p.notes) for p in (guessed, told)] == [True, False]


def test_xls(tmp_path):
    book, clock = xlwt.Workbook(), xlwt.easyxf(num_format_str="hh:mm")
    for title, rows in sheets_of(SAMPLES / "amsterdam-30.xlsx").items():
        sheet = book.add_sheet(title.lower())
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                sheet.write(r, c, value, *([clock] if isinstance(value, dt.time) else []))
    book.save(tmp_path / "day.xls")
    assert essence(read(tmp_path / "day.xls")) == CLEAN


def test_ods(tmp_path):
    pd.DataFrame(sample_rows()).to_excel(tmp_path / "day.ods", engine="odf", header=False, index=False)
    assert essence(read(tmp_path / "day.ods", FLEET)) == CLEAN


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is absent")
@pytest.mark.parametrize("kind", ["ods", "xls", "xlsm"])
def test_as_libreoffice_saves_it(tmp_path, kind):
    profile = f"-env:UserInstallation={tmp_path.as_uri()}/profile"
    subprocess.run(
        ["soffice", profile, "--convert-to", kind, "--outdir", tmp_path, SAMPLES / "amsterdam-30.xlsx"], check=True
    )
    assert essence(read(tmp_path / f"amsterdam-30.{kind}")) == CLEAN


def test_the_1904_date_system(tmp_path):
    path = save_book(
        tmp_path / "day.xlsx", {"Requests": TYPED["date-times"]}, lambda book: setattr(book, "epoch", CALENDAR_MAC_1904)
    )
    problem = read(path, FLEET)
    assert (essence(problem), problem.date) == (CLEAN, dt.date(2026, 3, 4))


def test_merged_headers_and_hidden_rows(tmp_path):
    def edit(book):
        for cells in ("A1:J1", "A2:A3", "B2:B3", "C2:F2", "G2:J2"):
            book["Requests"].merge_cells(cells)
        book["Requests"].row_dimensions[6].hidden = True

    problem = read(save_book(tmp_path / "day.xlsx", {"Requests": two_row_header()}, edit), FLEET)
    assert essence(problem) == CLEAN
    assert [note.where for note in problem.notes if "Hidden" in note.text] == ["Requests!A6"]


def struck_xlsx(path):
    def edit(book):
        book["Requests"]["A3"].font = book["Requests"]["B3"].font = Font(strike=True)
        book["Requests"]["A4"].font = Font(bold=True, strike=False)

    save_book(path, {"Requests": sample_rows()}, edit)


def struck_xls(path):
    sheet = (book := xlwt.Workbook()).add_sheet("Requests")
    for r, row in enumerate(sample_rows()):
        for c, value in enumerate(row):
            sheet.write(r, c, value, xlwt.easyxf(f"font: struck_out {r == 2}"))
    book.save(path)


def struck_ods(path):
    pd.DataFrame(sample_rows()).to_excel(path, engine="odf", sheet_name="Requests", header=False, index=False)
    book, style = load_ods(path), odf.style.Style(name="struck", family="table-cell")
    style.addElement(odf.style.TextProperties(textlinethroughstyle="solid"))
    book.automaticstyles.addElement(style)
    book.spreadsheet.getElementsByType(odf.table.TableRow)[2].firstChild.setAttribute("stylename", style)
    book.save(path)


@pytest.mark.parametrize(("kind", "save"), [("xlsx", struck_xlsx), ("xls", struck_xls), ("ods", struck_ods)])
def test_a_struck_through_row_is_planned_with_a_warning(tmp_path, kind, save):
    save(path := tmp_path / f"day.{kind}")
    problem = read(path, FLEET)
    assert essence(problem) == CLEAN
    assert [(note.where, note.warning) for note in problem.notes if "Struck" in note.text] == [("Requests!A3", True)]


def test_a_sheet_formatted_down_to_the_last_row(tmp_path):
    blanks = "".join(f'<row r="{r}"><c r="A{r}" s="1"/></row>' for r in range(100, 1_048_577)).encode()
    with zipfile.ZipFile(SAMPLES / "amsterdam-30.xlsx") as old, zipfile.ZipFile(tmp_path / "day.xlsx", "w", 8) as new:
        for name in old.namelist():
            new.writestr(
                name, old.read(name).replace(b"</sheetData>", (blanks if "sheet1." in name else b"") + b"</sheetData>")
            )
    assert essence(read(tmp_path / "day.xlsx")) == CLEAN


def test_a_column_map_reads_a_firms_own_export(tmp_path):
    path = save_book(tmp_path / "day.xlsx", {"Export": renamed("Auftrag", "Von", "Nach", "Gewicht")})
    columns = {"Auftrag": "Request ID", "von": "Pickup", "Nach": "Delivery", "Gewicht": "Load", "Notes": "ignore"}
    problem = read(path, FLEET, columns=columns)
    assert essence(problem) == CLEAN
    assert {title for r in problem.requests for title, _ in r.details} == {"Delivery Contact"}
