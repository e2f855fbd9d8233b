import os
import pty
import shutil
import signal
import subprocess
import sys

import pytest
from openpyxl import load_workbook

from deployments.cli import main
from tests.days import HEADER, ROOT, SAMPLES, line_book, sheets_of
from tests.processes import PDPTW, descendants, gone, hard_day, pdptw, plan_in, wait_for

THESIS = SAMPLES / "thesis-example.xlsx"


def run(*arguments):
    return main([str(argument) for argument in arguments])


def test_direct_never_imports_prefect(tmp_path):
    result = pdptw("plan", THESIS, "--out", tmp_path, "--direct", PYTHONPROFILEIMPORTTIME="1")
    assert (result.returncode, plan_in(tmp_path)["status"]) == (0, "optimal")
    assert ("openpyxl" in result.stderr, "prefect" in result.stderr) == (True, False)
    assert "Proved best possible" in result.stdout


def test_without_a_server_the_flow_runs_on_a_temporary_one(tmp_path):
    result = pdptw(
        "plan", SAMPLES / "amsterdam-30.csv", "--fleet", SAMPLES / "fleet.xlsx", "--out", tmp_path, "--gap", "0.5"
    )
    assert (result.returncode, plan_in(tmp_path)["served"]) == (0, 30)
    assert "Round 1: plan" in result.stderr
    assert "Traceback" not in result.stderr


def test_refused_input_exits_2_and_publishes_nothing(tmp_path, capsys):
    assert run("plan", line_book(tmp_path, [HEADER, ["x", "A", "B", -1]]), "--out", tmp_path / "out", "--direct") == 2
    assert 'Requests!D2: "-1": This cannot be negative' in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_bad_input_is_refused_before_a_temporary_server_is_started(tmp_path):
    result = pdptw("plan", SAMPLES / "amsterdam-30.xlsx", "--out", tmp_path, "--model", "steps")
    assert (result.returncode, "default model" in result.stderr, "server" in result.stderr) == (2, True, False)


def test_a_folder_that_cannot_be_written_exits_1_before_planning(capsys):
    assert run("plan", THESIS, "--out", THESIS / "out", "--direct") == 1
    assert "could not be written" in capsys.readouterr().err


def test_a_terminal_shows_progress_and_ctrl_c_publishes_the_best_so_far(tmp_path):
    (tmp_path / "day.csv").write_bytes(hard_day())
    ours, theirs = pty.openpty()
    command = [*PDPTW, "plan", tmp_path / "day.csv", "--fleet", SAMPLES / "fleet.xlsx", "--out", tmp_path, "--direct"]
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job would pass on that it is ignored
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, cwd=ROOT, stderr=theirs, stdout=subprocess.PIPE, env=environment) as process:
        os.close(theirs)
        shown = b""
        while b"gap" not in shown:
            shown += os.read(ours, 4096)
        solvers = descendants(process.pid, "pdptw-solver")
        process.send_signal(signal.SIGINT)
        assert b"stopped early" in process.communicate(timeout=120)[0]
    assert (process.returncode, b"of 300 s: plan" in shown, len(solvers)) == (0, True, 1)
    assert plan_in(tmp_path)["served"] > 0
    wait_for(lambda: gone(solvers))


def test_check_retimes_a_rearranged_dispatch_sheet_and_names_the_broken_rules(tmp_path, capsys):
    day = line_book(tmp_path, [HEADER, ["x", "A", "B", 1, "8:00", "8:05"], ["y", "B", "C", 1, "9:00"]])
    assert run("plan", day, "--out", tmp_path, "--direct") == 0
    assert run("check", day, tmp_path / "plan.json") == run("check", day, tmp_path / "dispatch.xlsx") == 0
    book = load_workbook(tmp_path / "dispatch.xlsx")
    sheet = book["Dispatch"]
    first = [cell.value for cell in sheet[2]]
    sheet.delete_rows(2)
    sheet.append(first)
    book.save(tmp_path / "dispatch.xlsx")
    capsys.readouterr()
    assert run("check", day, tmp_path / "dispatch.xlsx") == 1
    said = capsys.readouterr().out
    assert "the pickup of x starts at 09:30, 85 min after its window closes" in said
    assert "x is delivered, but this vehicle has not picked it up" in said
    assert "at a cost of 60 minutes" in said


def test_the_midday_sample_starts_from_the_morning_plan(tmp_path):
    assert run("plan", SAMPLES / "mixed-fleet.xlsx", "--out", tmp_path, "--direct") == 0
    assert (
        run(
            "plan",
            SAMPLES / "mixed-fleet-midday.xlsx",
            "--out",
            tmp_path,
            "--direct",
            "--start-from",
            tmp_path / "plan.json",
        )
        == 0
    )
    assert ["B-2101", "Added."] in [row[1:] for row in sheets_of(tmp_path / "dispatch.xlsx")["Changes"]]


def test_template_and_init_overwrite_nothing(tmp_path):
    assert [run("template", tmp_path / "day.xlsx") for _ in range(2)] == [0, 2]
    (tmp_path / "settings.toml").write_text("# mine")
    assert (run("init", tmp_path), (tmp_path / "settings.toml").read_text()) == (0, "# mine")
    assert run("check", tmp_path / "day.xlsx", "--fleet", tmp_path / "fleet.xlsx") == 0


@pytest.mark.parametrize(
    "command", [[], ["plan"], ["check"], ["template"], ["convert"], ["generate"], ["init"], ["serve"]]
)
def test_help_has_examples(command, capsys):
    with pytest.raises(SystemExit):
        run(*command, "--help")
    assert "examples:\n  pdptw" in capsys.readouterr().out


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed_outside_the_checkout_it_runs_the_main_job(tmp_path, source):
    """The step model needs no compilation. A `flows` package in the working folder must not get in the way."""
    if source == "git" and not ((ROOT / ".git").exists() and shutil.which("git")):
        pytest.skip("this is no git checkout")
    wanted = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        subprocess.run(
            [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
        )
        wanted = next(tmp_path.glob("*.whl"))
    subprocess.run(
        [
            sys.executable,
            "-m",
            "pip",
            "install",
            "-q",
            "--no-deps",
            "--no-build-isolation",
            "--target",
            tmp_path / "site",
            wanted,
        ],
        check=True,
    )
    (tmp_path / "flows").mkdir()
    (tmp_path / "flows" / "__init__.py").write_text("raise SystemExit('shadowed')")
    command = [
        tmp_path / "site/bin/pdptw",
        "plan",
        THESIS,
        "--out",
        "out",
        "--model",
        "steps",
        *(["--direct"] if source == "git" else []),
    ]
    subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path / "site")}, check=True)
    assert plan_in(tmp_path / "out")["cost"] == 7
