import random
import zipfile

import pytest

from pdptw_core import InputError, read
from pdptw_core.intake.files import book as _files
from tests.days import HEADER, SAMPLES, VAN, line_book

GOOD = ["ok", "A", "B", 1]


def refusal(*arguments, **options):
    with pytest.raises(InputError) as caught:
        read(*arguments, **options)
    return caught.value


@pytest.mark.parametrize(
    ("row", "cell", "words"),
    [
        (["ok", "A", "B"], "A3", "already used in A2"),
        ([None, "A", "B"], "A3", "Request ID is missing"),
        (["x", None, None, 1], "C3", "Delivery place is missing"),
        (["x", "Aa", "B"], "B3", 'Did you mean "A"?'),
        (["x", "A", "B", -1], "D3", "cannot be negative"),
        (["x", "A", "B", "heavy"], "D3", "not a number"),
        (["x", "A", "B", "1,200"], "D3", "could be 1200 or 1.2"),
        (["x", "A", "B", "#DIV/0!"], "D3", "shows an error"),
        (["x", "A", "B", "=1+1"], "D3", "no saved value"),
        (["x", "A", "B", 1, "soon"], "E3", "not a time"),
        (["x", "A", "B", 1, 480], "E3", "set Times to minutes"),
        (["x", "A", "B", 1, 540], "E3", "set Times to minutes"),
        (["x", "A", "B", 1, 8.5], "E3", "one sure way"),
        (["x", "A", "B", 1, "2026-03-05 08:00", "2026-03-04 09:00"], "F3", "closes before it opens"),
    ],
)
def test_a_faulty_row_is_named_or_skipped_in_plain_sight(tmp_path, row, cell, words):
    path = line_book(tmp_path, [HEADER, GOOD, row])
    (fault,) = refusal(path).faults
    assert (fault.where, words in fault.text, bool(fault.remedy)) == (f"Requests!{cell}", True, True)
    problem = read(path, skip_bad_rows=True)
    assert [r.id for r in problem.requests] == ["ok"]
    assert [note.where for note in problem.notes if note.skipped] == [fault.where]


def test_all_faults_come_together_with_their_values(tmp_path):
    error = refusal(line_book(tmp_path, [HEADER, ["x", "Q", "B", -3]], Vehicles=[VAN[0], ["Van", "big", "D"]]))
    assert {(f.where, f.value) for f in error.faults} == {
        ("Requests!B2", "Q"),
        ("Requests!D2", "-3"),
        ("Vehicles!B2", "big"),
    }


def test_only_request_rows_can_be_skipped(tmp_path):
    path = line_book(tmp_path, [HEADER, GOOD], Vehicles=[*VAN, ["Lorry", None, "D"]])
    assert refusal(path, skip_bad_rows=True).faults[0].where == "Vehicles!B3"


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([HEADER], "There are no requests"),
        ([HEADER, GOOD, [], [*HEADER, "Priority"], ["y", "A", "B"]], "the header is below it"),
        ([GOOD, HEADER, ["y", "A", "B"]], "the header is below it"),
        ([HEADER, [1, "A", "B"], [2, "A", "B"], [3]], "Delivery place is missing"),
        ([["Request ID", "Load"], ["x", 1]], "The column Delivery is missing"),
        ([[*HEADER[:4], "Pickup"], [*GOOD, "C"]], "is Pickup too"),
        ([[*HEADER[:3], "Load kg", "Load m3"], [*GOOD, 1]], "which capacity"),
        ([[*HEADER[:4], "Window"], [*GOOD, "8-9"]], "which stop"),
        ([[*HEADER[:4], "On Board"], [*GOOD, "yes"]], "Fill in the Vehicle column"),
        ([[*HEADER[:4], "On Board", "Vehicle"], ["x", "A", "B", 11, "yes", "Van"]], "has 11 on board, and it takes 10"),
        ([[*HEADER[:4], "Vehicle"], [*GOOD, "Vann"]], 'Did you mean "Van"'),
        ([[*HEADER[:4], "Priority"], [*GOOD, 7]], "Write high, normal or low"),
        ([["Order", "Type", "Place"], ["x", "pickup", "A"], ["y", "P", "A"], ["y", "D", "B"]], "no delivery row"),
        ([HEADER, ["x", "A", "B", "2 kg"], ["y", "A", "B", "2 pallets"]], "The other amounts are in kg"),
        ([HEADER, *([f"r{i}", "A", "B"] for i in range(5001))], "the limit is 5,000"),
    ],
)
def test_a_sheet_that_cannot_be_planned_says_why(tmp_path, rows, words):
    assert words in str(refusal(line_book(tmp_path, rows)))


def test_more_than_a_thousand_vehicles_are_refused(tmp_path):
    assert "1,000" in str(refusal(line_book(tmp_path, [HEADER, GOOD], Vehicles=[[*VAN[0], "Count"], [*VAN[1], 10**9]])))


@pytest.mark.parametrize(
    ("point", "words"),
    [((95, 2), "no possible Latitude"), ((0, 0), "Atlantic"), ((2.1, 41.4), "Swap"), ((None, 2), "one is missing")],
)
def test_implausible_coordinates(tmp_path, point, words):
    places = [["Place", "Latitude", "Longitude"], ["D", 41.3, 2.1], ["A", 41.4, 2.2], ["B", *point]]
    error = refusal(line_book(tmp_path, [HEADER, GOOD], Places=places))
    assert [(fault.where, words in fault.text) for fault in error.faults] == [("Places!B4", True)]


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("day.xlsx", b"", "is empty"),
        ("day.xlsx", (SAMPLES / "fleet.xlsx").read_bytes()[:3000], "cut short"),
        ("day.xlsx", b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
        ("day.csv", b'Request ID,Pickup,Delivery,Load,Notes\n1,A,B,2,"big box\n2,A,B\n', "never closed"),
        ("day.pdf", b"%PDF-1.4", "no spreadsheet"),
        (
            "day.csv",
            b'Request ID,Pickup,Delivery\n1,"Food Centre,Print Works\n2,Food Centre,Print Works\n',
            "never closed",
        ),
        (
            "day.csv",
            b"Request ID,Pickup,Delivery,Load,Pickup Service\n1,Food Centre,Print Works,2,5,10\n",
            "has 6 values",
        ),
        (
            "day.csv",
            b"Request ID,Pickup,Delivery,Load\n1,Food Centre,Print Works,2\n2,Food Centre,Print Works",
            "middle of this row",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_file_gets_a_plain_message(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    assert words in str(refusal(tmp_path / name, SAMPLES / "fleet.xlsx"))


def test_size_limits(tmp_path, monkeypatch):
    with open(tmp_path / "large.csv", "wb") as file:
        file.truncate(51 * 2**20)
    assert "50 MB" in str(refusal(tmp_path / "large.csv"))
    stray = line_book(tmp_path, [HEADER, GOOD], lambda book: book["Requests"].cell(1_000_000, 16_000, "x"))
    assert "stray cells" in str(refusal(stray))
    monkeypatch.setattr(_files, "MOST_UNPACKED", 1000)
    assert "Unpacked" in str(refusal(SAMPLES / "amsterdam-30.xlsx"))


def test_a_mangled_file_is_read_or_refused_and_never_crashes(tmp_path):
    rng, outcomes = random.Random(1), set()
    for turn in range(120):

        def mangled(data):
            at = rng.randrange(len(data))
            return (
                data[:at]
                + rng.choice((b"", b",", b'"', b"\n", b"9", b"<", b"\xff", b"-"))
                + data[at + rng.randrange(12) :]
            )

        if turn % 2:
            (path := tmp_path / "day.csv").write_bytes(mangled((SAMPLES / "amsterdam-30.csv").read_bytes()[:400]))
        else:
            with (
                zipfile.ZipFile(SAMPLES / "mixed-fleet.xlsx") as old,
                zipfile.ZipFile(path := tmp_path / "day.xlsx", "w") as new,
            ):
                for name in old.namelist():
                    new.writestr(name, mangled(old.read(name)) if rng.random() < 0.15 else old.read(name))
        try:
            outcomes.add(type(read(path, SAMPLES / "fleet.xlsx", skip_bad_rows=True)).__name__)
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"Problem", "refused"}
