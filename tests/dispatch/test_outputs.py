import datetime as dt
import json
import os
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest
from openpyxl import load_workbook

from pdptw_core import InputError, Job, Note, Place, Vehicle, read_plan, write
from pdptw_core.dispatch import publish as _publish
from pdptw_core.dispatch.origin import made_from
from pdptw_core.dispatch.summary import quality
from pdptw_core.loop.options import Options
from pdptw_core.route.timetable import timed_plan
from tests.days import SAMPLES, A, B, C, D, on_the_line, request, sheets_of, solved
from tests.dispatch.pages import SCRIPT

DAY = on_the_line(
    [request("x", Job(A, 480, 540, 5), Job(B, 1500, 1560), details=(("Phone", "0123"),)), request("heavy", A, B, 20)]
)


def rows(sheet):
    header = next(i for i, row in enumerate(sheet) if "Action" in row)
    return [dict(zip(sheet[header], row, strict=True)) for row in sheet[header + 1 :]]


def test_the_workbook_and_the_json_keep_the_contract(tmp_path):
    plan = solved(DAY)
    write(DAY, plan, out := tmp_path / "out")
    assert sorted(path.name for path in out.iterdir()) == [
        "arrivals.csv",
        "dispatch.xlsx",
        "phones",
        "plan.json",
        "report.html",
    ]
    book, content = load_workbook(out / "dispatch.xlsx"), json.loads((out / "plan.json").read_text())
    assert book.sheetnames == ["Summary", "Dispatch", "Van", "Unserved", "Arrivals", "Bounds", "Input Notes"]
    assert (book["Dispatch"].auto_filter.ref[:3], book["Dispatch"].freeze_panes, len(book["Bounds"]._charts)) == (
        "A1:",
        "A2",
        1,
    )
    assert [content[key] for key in ("format", "status", "cost", "lower_bound", "most_served_proved")] == [
        1,
        "optimal",
        40,
        40,
        True,
    ]
    assert content["routes"][0]["stops"][1] == {"request": "x", "action": "delivery", "start": 1500}
    assert {"width", "sub_jobs", "over", "under", "cutoff", "seconds"} <= set(content["rounds"][0])
    assert read_plan(out / "plan.json", DAY) == plan


def test_the_driver_leaves_late_and_sees_the_next_day(tmp_path):
    write(DAY, solved(DAY), tmp_path)
    sheet = load_workbook(tmp_path / "dispatch.xlsx")["Van"]
    leave, pickup, _, _ = rows([list(row) for row in sheet.values])
    assert (leave["Start"], pickup["Start"]) == (dt.time(8, 35), dt.time(8, 45))
    assert (pickup["Contact and notes"], pickup["Window"], pickup["On board"]) == ("Phone: 0123", "08:00 – 09:00", 1)
    assert any("(+1)" in cell.number_format for cell in sheet[sheet.max_row])
    assert (sheet.page_setup.fitToHeight, sheet.print_title_rows) == (0, "$1:$4")


def test_warnings_come_first(tmp_path):
    problem = replace(DAY, notes=(Note("It is faulty.", "Requests!D9", True, "r9"),))
    write(problem, solved(problem), tmp_path)
    sheets = sheets_of(tmp_path / "dispatch.xlsx")
    assert sheets["Summary"][1][0].startswith("Not planned: r9")
    assert [row[0] for row in sheets["Unserved"][1:]] == ["heavy", "r9"]


def test_at_most_is_measured_from_the_bound_and_rounded_up():
    plan = replace(solved(DAY), cost=100.0, lower_bound=98.0)
    assert quality(plan) == "At most 2.1% above the best possible."
    assert "not proved that no plan serves more" in quality(replace(plan, most_served_proved=False))


def test_a_wide_gap_is_said_in_words_and_its_figure_left_to_bounds():
    plan = replace(solved(DAY), cost=100.0, lower_bound=20.0)
    assert "No close proof" in quality(plan) and "%" not in quality(plan)
    assert "400.0%" in quality(plan, in_figures=True)


def test_links_inside_the_workbook_are_locations(tmp_path):
    problem = on_the_line([request("x", A, B)], [Vehicle("Truck #1", (9.0,), D)])
    summary = load_workbook(write(problem, solved(problem), tmp_path) / "dispatch.xlsx")["Summary"]
    assert [(c.hyperlink.location, c.hyperlink.target) for c in summary["A"] if c.hyperlink] == [
        ("'Truck #1'!A1", None)
    ]


def test_users_text_stays_text(tmp_path, page):
    names = ["=1+1", "Summary", "a/b", "a?b", "A_B", "'q'", "x" * 40, "x" * 41, SCRIPT]
    requests = [request(name, A, B, vehicle=name, details=(("=2+2", "@x"),)) for name in names]
    problem = on_the_line([*requests, request(SCRIPT * 2, A, B, 99)], [Vehicle(name, (9.0,), D) for name in names])
    problem = replace(problem, places=tuple(Place(name, x=i, y=i, address="=3") for i, name in enumerate(names[-4:])))
    write(problem, solved(problem), tmp_path)
    book = load_workbook(tmp_path / "dispatch.xlsx")
    assert len({name.lower() for name in book.sheetnames}) == len(names) + 6
    assert all(len(name) <= 31 and name[0] != "'" for name in book.sheetnames)
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    page.goto((tmp_path / "report.html").as_uri())
    assert SCRIPT in page.inner_text("body")
    assert page.evaluate("window.attacked") is None
    phones = list((tmp_path / "phones").iterdir())
    assert len(phones) == len(names)
    for phone in phones:
        page.goto(phone.as_uri())
        assert page.evaluate("window.attacked") is None
    assert "\n'=1+1," in (tmp_path / "arrivals.csv").read_text(encoding="utf-8-sig")


def test_the_times_for_customers_come_as_a_sheet_where_ids_stay_text(tmp_path):
    names = ["007", "1234567890123456789"]
    problem = on_the_line([request(name, D, Job(A, 540), details=(("Phone", "0123"),)) for name in names])
    sheet = load_workbook(write(problem, solved(problem), tmp_path) / "dispatch.xlsx")["Arrivals"]
    header, *lines = sheet.values
    told = [[line[header.index(title)] for title in ("Request", "Delivery Time", "Contact")] for line in lines]
    assert told == [[name, dt.time(9), "0123"] for name in names]
    assert (sheet["A2"].data_type, sheet["A2"].number_format) == ("s", "@")


@pytest.mark.parametrize("held", ["dispatch.xlsx", "report.html", "plan.json", "arrivals.csv", "V1.html", "V2.html"])
def test_a_publication_is_whole_or_not_at_all_whichever_file_is_open(tmp_path, monkeypatch, held):
    def day(*vehicles):
        return on_the_line([request(v, A, B, vehicle=v) for v in vehicles], [Vehicle(v, (9.0,), D) for v in vehicles])

    def as_on_windows(operation):
        def refusing(*paths, **more):
            if any(Path(path).name == held and ".pdptw" not in str(path) for path in paths if not more):
                raise PermissionError(13, "It is open", str(paths[-1]))
            return operation(*paths, **more)

        return refusing

    def files():
        return {path.relative_to(tmp_path).as_posix(): path.read_bytes() for path in tmp_path.rglob("*.*")}

    write(day("V1", "V2"), solved(day("V1", "V2")), tmp_path)
    before, later = files(), day("V0", "V1")
    with monkeypatch.context() as patch, pytest.raises(PermissionError, match=held):
        for name in ("replace", "unlink"):
            patch.setattr(os, name, as_on_windows(getattr(os, name)))
        write(later, solved(later), tmp_path)
    assert files() == before
    write(later, solved(later), tmp_path)
    assert sorted(name for name in files() if "phones" in name) == ["phones/V0.html", "phones/V1.html"]


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is absent")
def test_the_workbook_opens_in_libreoffice(tmp_path):
    write(DAY, solved(DAY), tmp_path)
    profile = f"-env:UserInstallation={tmp_path.as_uri()}/profile"
    subprocess.run(
        ["soffice", profile, "--convert-to", "csv", "--outdir", tmp_path, tmp_path / "dispatch.xlsx"], check=True
    )
    assert "Proved best possible" in (tmp_path / "dispatch.csv").read_text(errors="replace")


def test_a_broken_plan_is_not_published(tmp_path):
    with pytest.raises(ValueError, match="breaks rules"):
        write(DAY, replace(solved(DAY), cost=1), tmp_path / "out")
    assert list(tmp_path.iterdir()) == []


def test_a_full_disk_leaves_the_earlier_outputs_whole(tmp_path, monkeypatch):
    write(DAY, solved(DAY), tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(_publish, "write_json", full)
    with pytest.raises(OSError, match="No space"):
        write(DAY, timed_plan(DAY, {}), tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


def test_changes_say_which_drivers_to_call(tmp_path):
    def day(*work):
        fleet = [Vehicle(name, (9.0,), D) for name in ("V1", "V2", "V3", "V4")]
        return on_the_line([request(name, A, end, vehicle=vehicle) for name, end, vehicle in work], fleet)

    before, after = (
        day(("same", B, "V1"), ("moved", B, "V2"), ("further", B, "V4")),
        day(("same", B, "V1"), ("moved", B, "V3"), ("further", C, "V4")),
    )
    write(before, solved(before), tmp_path)
    write(after, solved(after), tmp_path, earlier=read_plan(tmp_path / "plan.json", after))
    changes = sheets_of(tmp_path / "dispatch.xlsx")["Changes"][2:]
    assert {row[0] for row in changes} == {"V2", "V3", "V4"}
    assert ["V2", "moved", "Removed: it goes with V3."] in changes
    assert ["V4", "further", "Now A to C, load 1; it was A to B, load 1."] in changes


@pytest.mark.parametrize(
    ("text", "words"), [("{", "no whole plan"), ('{"format": 2}', "Upgrade"), ("[]", "no whole plan")]
)
def test_a_plan_file_that_cannot_be_used_says_why(tmp_path, text, words):
    (tmp_path / "plan.json").write_text(text)
    with pytest.raises(InputError, match=words):
        read_plan(tmp_path / "plan.json", DAY)


def test_the_record_of_origin_keeps_the_routing_servers_password_out():
    record = made_from(SAMPLES / "amsterdam-30.csv", None, Options(seed=3), "http://user:secret@127.0.0.1:5000")
    assert record.keys() == {"settings", "input_sha256"}
    assert record["settings"] == "time_limit=300.0, gap=0.0, seed=3, model=routes, solver=HiGHS, osrm=127.0.0.1:5000"
