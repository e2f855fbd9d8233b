"""One real `pdptw serve`, used as an office would use it. The tests share it, and each leaves it running."""

import datetime as dt
import json
import os
import sqlite3
import subprocess
import sys
import threading
from contextlib import ExitStack, closing
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
import pytest
from openpyxl import load_workbook

from deployments.doctor.examination import examine
from deployments.processes import free_port
from pdptw_core import check, read, read_plan
from tests.days import ROOT, SAMPLES, sheets_of
from tests.processes import PDPTW, Office, descendants, gone, hard_day, pdptw, plan_in, small_day, wait_for


@pytest.fixture(scope="module")
def served(tmp_path_factory, compiled):
    office = Office(tmp_path_factory.mktemp("office"))
    office.start()
    yield office
    office.stop()


@pytest.fixture
def office(served):
    served.configure()
    return served


@pytest.fixture
def messages(office):
    received = []

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"])))["subject"])
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Hook) as hook:
        threading.Thread(target=hook.serve_forever, daemon=True).start()
        block = f"Hook(name='h', url='http://127.0.0.1:{hook.server_port}', json_data={{'subject': '{{{{subject}}}}'}})"
        code = (
            f"from prefect.blocks.notifications import CustomWebhookNotificationBlock as Hook; {block}.save('h', True)"
        )
        subprocess.run(
            [sys.executable, "-c", code], env=os.environ | {"PREFECT_API_URL": f"{office.address}/api"}, check=True
        )
        office.configure(more='[notify]\nblock = "custom-webhook/h"')
        yield received
        hook.shutdown()


def test_an_idle_inbox_makes_no_runs_and_a_second_serve_is_refused(office):
    (office.home.inbox / "~$day.xlsx").write_text("lock")
    second = pdptw("serve", office.home.root, "--port", free_port("127.0.0.1"))
    assert (second.returncode, "already running" in second.stderr) == (1, True)
    assert [run for run in office.runs() if run["name"].endswith(".xlsx")] == []


def test_the_doctor_sees_the_server_a_changed_schedule_and_a_pause(office):
    def findings():
        return {finding.topic: (finding.level, finding.text) for finding in examine(office.home.root)}

    assert findings()["Server"] == ("ok", f"pdptw serve is running. Its UI is at {office.address}")
    assert "It runs at 02:00" in findings()["Next night"][1] and "29 February" in findings()["Next night"][1]
    office.configure(cron="0 3 29 2 *")
    assert findings()["Next night"] == ("PROBLEM", "The server has another schedule than settings.toml.")
    office.configure()
    (night,) = office.api("deployments/filter", deployments={"name": {"any_": ["nightly"]}})
    office.api(f"deployments/{night['id']}/pause_deployment")
    paused = findings()["Next night"]
    office.api(f"deployments/{night['id']}/resume_deployment")
    assert paused == ("PROBLEM", "It is paused.")


def test_staff_settle_a_layout_by_dropping_the_sheet_of_a_refusal_and_then_of_a_result(office):
    home, name = office.home, "puoti 2031-03-04.csv"
    place = sheets_of(home.fleet)["Places"][2][0]
    day = f"Tilaus,Kohde,Pysahdys\nT1,{place},25\n"

    def settle(source, target, **meanings):
        book = load_workbook(source)
        for header, means, *_ in book["Columns"].rows:
            if header.value in meanings:
                means.value = meanings[header.value]
        book.save(home.inbox / target)
        return office.ended(target)[0]["state_name"]

    (home.inbox / name).write_text(day)
    assert office.ended(name)[0]["state_name"] == "Refused"
    assert settle(home.rejected / f"{name} columns.xlsx", "first.xlsx", Kohde="Delivery") == "Completed"
    (home.inbox / name).write_text(day)
    first = wait_for(lambda: plan_in(home.outbox / "2031-03-04/r1"))
    result = home.outbox / "2031-03-04/r1/dispatch.xlsx"
    assert settle(result, "second.xlsx", Pysahdys="Delivery Service") == "Completed"
    second = plan_in(home.outbox / "2031-03-04/r2")
    assert second["routes"][0]["finish"] - first["routes"][0]["finish"] == pytest.approx(25)
    assert second["status"] == "optimal"
    (home.root / "columns.xlsx").unlink()


def test_drops_are_published_refused_revised_and_not_planned_twice(office, messages):
    home = office.home
    (home.inbox / "bad.csv").write_bytes(small_day().replace(b"N-0,", b"<script>,?"))
    (home.inbox / "monday.csv").write_bytes(small_day())
    (run,), (refused,) = office.ended("monday.csv"), office.ended("bad.csv")
    first = plan_in(home.outbox / "monday/r1")
    assert (run["state_name"], first["status"], (home.archive / "monday.csv").read_bytes()) == (
        "Completed",
        "optimal",
        small_day(),
    )
    assert {"input_sha256", "fleet_sha256", "settings", "version"} <= set(first["made_from"])
    assert set(office.artifacts(run)) == {"progress", "rounds", "summary"}
    assert (refused["state_name"], "bad.csv!B2" in (home.rejected / "bad.csv.txt").read_text()) == ("Refused", True)
    assert [task["run_count"] for task in office.tasks(refused)] == [1]
    assert "bad.csv!B2" in refused["state"]["message"] and "Traceback" not in office.logs(refused)

    (home.inbox / "monday.csv").write_bytes(small_day())
    (home.inbox / "copy.csv").write_bytes(small_day())
    for again in (office.ended("monday.csv", 2)[1], *office.ended("copy.csv")):
        wait_for(lambda again=again: "Not planned again" in office.logs(again))
    (home.inbox / "monday.csv").write_bytes(small_day(requests=7))
    office.ended("monday.csv", 3)
    assert [folder.name for folder in home.revisions("monday")] == ["r1", "r2"]
    assert ["A-1007", "Added."] in [row[1:] for row in sheets_of(home.outbox / "monday/r2/dispatch.xlsx")["Changes"]]
    assert {"pdptw: bad.csv was refused", "pdptw: monday.csv is planned"} <= set(messages)


def test_an_unwritable_outbox_fails_the_run_and_an_empty_night_is_told(office, messages):
    (office.home.outbox / "blocked").write_text("a file, where the folder should go")
    (file := office.home.inbox / "blocked.csv").write_bytes(small_day(1))
    office.start_run("nightly")
    assert (office.ended("blocked.csv")[0]["state_name"], file.exists()) == ("Failed", True)
    wait_for(lambda: {"pdptw: blocked.csv failed", "pdptw: no file tonight"} <= set(messages))
    file.unlink()


def test_a_killed_solver_is_retried_in_a_real_flow_run(office, tmp_path):
    (tmp_path / "killed.csv").write_bytes(hard_day())
    command = [
        *PDPTW,
        "plan",
        tmp_path / "killed.csv",
        "--fleet",
        office.home.fleet,
        "--out",
        tmp_path,
        "--time-limit",
        "10",
    ]
    environment = os.environ | {"PREFECT_API_URL": f"{office.address}/api"}
    with subprocess.Popen(command, cwd=ROOT, env=environment, stderr=subprocess.PIPE, text=True) as flow:
        assert any("Round 1: plan" in line for line in flow.stderr)
        wait_for(lambda: descendants(flow.pid, "pdptw-solver")[0].cpu_percent(0.3) > 20)
        descendants(flow.pid, "pdptw-solver")[0].kill()
        flow.communicate()
    assert (flow.returncode, plan_in(tmp_path)["warnings"]) == (0, [])
    (run,) = office.ended("killed.csv")
    tasks = wait_for(lambda: (found := office.tasks(run))[-1]["name"] == "publish" and found)
    assert [task["name"] for task in tasks[:3]] == [
        "read",
        "round 1, width auto: over-constrained",
        "round 1, width auto: under-constrained",
    ]
    assert [task["state_name"] for task in tasks if task["run_count"] == 2] == ["Completed"]


def test_a_manual_run_is_started_from_the_ui(office, page, tmp_path):
    (office.home.archive / "old.xlsx").write_bytes((SAMPLES / "thesis-example.xlsx").read_bytes())
    page.set_default_timeout(90_000)
    (manual,) = office.api("deployments/filter", deployments={"name": {"any_": ["manual"]}})
    page.goto(f"{office.address}/deployments/deployment/{manual['id']}/run")
    page.get_by_role("group").get_by_role("textbox").first.fill("archive\\old.xlsx\n")
    page.get_by_role("spinbutton").first.fill("20")
    page.screenshot(path=tmp_path / "form.png", full_page=True)
    with page.expect_response("**/create_flow_run") as answer:
        page.get_by_role("button", name="Submit").click()
    assert answer.value.status == 201
    (run,) = office.ended("archive\\old.xlsx\n")
    (summary,) = office.api(
        "artifacts/filter", artifacts={"flow_run_id": {"any_": [run["id"]]}, "key": {"any_": ["summary"]}}
    )
    page.goto(f"{office.address}/artifacts/artifact/{summary['id']}")
    page.get_by_text("Proved best possible").first.wait_for()
    page.screenshot(path=tmp_path / "summary.png", full_page=True)
    assert (run["parameters"]["time_limit"], page.outside) == (20, [])
    assert (run["state_name"], plan_in(office.home.outbox / "old/r1")["cost"]) == ("Completed", 7)
    assert (office.home.archive / "old.xlsx").exists()


def test_a_wrong_name_is_refused_and_the_open_page_shows_why(office, page, tmp_path):
    page.set_default_timeout(90_000)
    run = office.start_run("manual", parameters={"file": "nowhere.xlsx", "now": "11.00"}, name="nowhere.xlsx")
    page.goto(f"{office.address}/runs/flow-run/{run['id']}")
    page.get_by_text("There is no file nowhere.xlsx").first.wait_for()
    page.screenshot(path=tmp_path / "refused.png", full_page=True)
    (run,) = office.ended("nowhere.xlsx")
    assert (run["state_name"], run["state"]["message"][:29]) == ("Refused", "There is no file nowhere.xlsx")
    assert "Traceback" not in office.logs(run)


def test_the_manager_asks_what_if_in_the_ui_and_is_told_of_last_week(office, page, messages, tmp_path):
    home, today = office.home, dt.date.today()
    date, monday = today - dt.timedelta(today.weekday() + 4), today - dt.timedelta(today.weekday() + 7)
    vehicle = sheets_of(home.fleet)["Vehicles"][1][0]
    (home.inbox / f"past {date}.csv").write_bytes(small_day(77, requests=4))
    office.ended(f"past {date}.csv")
    planned = plan_in(home.outbox / f"{date}/r1")

    page.set_default_timeout(90_000)
    (what_if,) = office.api("deployments/filter", deployments={"name": {"any_": ["what-if"]}})
    page.goto(f"{office.address}/deployments/deployment/{what_if['id']}/run")
    fields = page.get_by_role("group").get_by_role("textbox")
    fields.first.fill(f"{date:%d.%m.%Y}")
    fields.nth(2).fill(f"{vehicle.lower()}\n")
    page.screenshot(path=tmp_path / "form.png", full_page=True)
    with page.expect_response("**/create_flow_run"):
        page.get_by_role("button", name="Submit").click()
    (run,) = office.ended(f"what if, from {date:%d.%m.%Y}")
    comparison = json.loads((home.outbox / "what-if/r1/comparison.json").read_text())
    assert run["state"]["message"].startswith(f"Without {vehicle}, ")
    assert comparison["scenarios"][0]["cost"] == pytest.approx(planned["cost"])
    assert [folder.name for folder in home.revisions(str(date))] == ["r1"]

    office.start_run("what-if", parameters={"first": str(date), "without": "Nobody"})
    office.start_run("weekly")
    (refused,), (weekly,) = office.ended(f"what if, from {date}"), office.ended("history")
    assert (refused["state_name"], 'no vehicle "Nobody"' in refused["state"]["message"]) == ("Refused", True)
    week = f"{monday} to {monday + dt.timedelta(6)}"
    assert f"{planned['cost']:,.2f}" in weekly["state"]["message"] and f"pdptw: the history of {week}" in messages
    assert (home.outbox / f"history/{week}.xlsx").exists()


def test_a_run_that_is_asked_for_while_the_database_is_busy_is_not_lost(office):
    with closing(sqlite3.connect(office.home.own("prefect") / "prefect.db", 60, check_same_thread=False)) as database:
        database.execute("BEGIN IMMEDIATE")
        (release := threading.Timer(1.5, database.commit)).start()
        try:
            office.start_run("inbox", parameters={"file": "busy.csv"}, name="busy.csv")
        finally:
            release.join()
    assert [run["state_name"] for run in office.ended("busy.csv")] == ["Completed"]


def test_the_form_refuses_wrong_values_and_paths_outside(office):
    with pytest.raises(httpx.HTTPStatusError):
        office.start_run("manual", parameters={"file": "x", "gap": 5})
    office.start_run("manual", parameters={"file": f"../{office.log.name}"}, name=f"../{office.log.name}")
    assert "outside the home folder" in office.ended(f"../{office.log.name}")[0]["state"]["message"]


def working_solvers(office, name):
    wait_for(lambda: "Round 1" in office.logs(office.runs(name)[-1]))
    return wait_for(lambda: descendants(office.process.pid, "pdptw-solver"))


def test_cancelling_leaves_no_solver_and_keeps_the_input(office):
    office.configure(time_limit=300)
    (file := office.home.inbox / "cancelled.csv").write_bytes(hard_day(2))
    solvers = working_solvers(office, file.name)
    office.api(f"flow_runs/{office.runs(file.name)[0]['id']}/set_state", state={"type": "CANCELLING"})
    wait_for(lambda: gone(solvers))
    assert ([run["state_type"] for run in office.ended(file.name)], file.exists()) == (["CANCELLED"], True)
    file.unlink()


def test_a_file_replaced_while_it_is_planned_is_planned_again(office):
    office.configure(time_limit=5)
    (file := office.home.inbox / "replaced.csv").write_bytes(hard_day(3))
    working_solvers(office, file.name)
    file.write_bytes(small_day(3))
    office.ended(file.name, 2)
    assert plan_in(office.home.revisions("replaced")[-1])["served"] == 6


def test_six_days_on_dask_with_a_worker_killed_midway(office, tmp_path):
    address, dask = f"tcp://127.0.0.1:{free_port('127.0.0.1')}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [["scheduler", "--port", address.rpartition(":")[2], *local]]
    commands += [["worker", address, "--nthreads", "1", "--no-nanny", *local]] * 2
    with ExitStack() as stack:
        cluster = [stack.enter_context(subprocess.Popen([*dask, *command], cwd=tmp_path)) for command in commands]
        for process in cluster:
            stack.callback(process.kill)
        office.configure(time_limit=2, more=f'[planning]\nthreads = 1\ndask_scheduler = "{address}"')
        for number in range(6):
            (office.home.inbox / f"dask{number}.csv").write_bytes(hard_day(10 + number))
        wait_for(lambda: list(office.home.outbox.glob("dask*/r1")))
        wait_for(lambda: descendants(cluster[1].pid, "pdptw-solver")[0].cpu_percent(0.2) > 20)
        cluster[1].kill()
        runs = [run for number in range(6) for run in office.ended(f"dask{number}.csv")]
    assert [(run["state_name"], "goes on here" in office.logs(run)) for run in runs] == [("Completed", False)] * 6
    for number in range(6):
        problem = read(office.home.archive / f"dask{number}.csv", office.home.fleet)
        assert check(problem, read_plan(office.home.outbox / f"dask{number}/r1/plan.json", problem)).ok


def test_after_sigterm_nothing_is_left_and_on_return_work_resumes_and_one_missed_night_runs(office):
    office.configure(time_limit=12)
    (office.home.inbox / "stopped.csv").write_bytes(hard_day(4))
    working_solvers(office, "stopped.csv")
    (office.home.tonight / "night.csv").write_bytes(small_day(5).replace(b"A-1002,", b"A-1002,?"))
    due = dt.datetime.now(dt.UTC) + dt.timedelta(seconds=4)
    for later in range(3):
        state = {
            "type": "SCHEDULED",
            "state_details": {"scheduled_time": (due + dt.timedelta(seconds=later)).isoformat()},
        }
        office.start_run("nightly", state=state)
    nights, family = len(office.runs("night")), descendants(office.process.pid)
    assert office.stop() == 0
    wait_for(lambda: gone(family) and dt.datetime.now(dt.UTC) > due + dt.timedelta(seconds=2))
    office.start()
    crashed, resumed = office.ended("stopped.csv", 2)
    assert (crashed["state_name"], resumed["state_name"]) == ("Crashed", "Completed")
    assert "Resuming after round" in office.logs(resumed)
    assert len(office.ended("night", nights + 1)) == nights + 1
    assert sheets_of(office.home.outbox / "night/r1/dispatch.xlsx")["Summary"][1][0].startswith("Not planned: A-1002")


def test_the_schedule_really_fires_and_publish_by_cuts_the_night_short(office):
    office.stop()
    office.configure(cron="* * * * * */15")
    office.start()
    publish_by = dt.datetime.now(dt.UTC) + dt.timedelta(seconds=50)
    office.home.settings.write_text(f'[nightly]\ntimezone = "UTC"\npublish_by = "{publish_by:%H:%M:%S}"')
    (office.home.tonight / "cron.csv").write_bytes(hard_day(6))
    wait_for((office.home.archive / "cron.csv").exists)
    assert plan_in(office.home.outbox / "cron/r1")["solve_seconds"] < 50  # of a time limit of 3,600
    assert any(run["auto_scheduled"] for run in office.runs("night"))
