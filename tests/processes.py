"""Real processes for the tests: the command line, and an office under `pdptw serve`. All stay on loopback."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time

import httpx
import psutil

from deployments._init import init
from deployments.processes import free_port
from tests.days import ROOT, SAMPLES

PDPTW = [sys.executable, "-m", "deployments.cli"]


def wait_for(condition, seconds=180):
    """The limit only ends a test that would hang."""
    deadline, error = time.monotonic() + seconds, None
    while time.monotonic() < deadline:
        try:
            if result := condition():
                return result
        except (httpx.HTTPError, psutil.Error, OSError, IndexError) as passing:
            error = passing
        time.sleep(0.2)
    raise TimeoutError(f"{condition} never held") from error


def pdptw(*arguments, **environment):
    return subprocess.run(
        [*PDPTW, *map(str, arguments)],
        cwd=ROOT,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=400,
    )


def descendants(pid, mark=""):
    found = []
    for child in psutil.Process(pid).children(recursive=True):
        with contextlib.suppress(psutil.Error):
            found += [child] if mark in " ".join(child.cmdline()) else []
    return found


def gone(processes):
    return all(not process.is_running() or process.status() == "zombie" for process in processes)


def plan_in(folder):
    return json.loads((folder / "plan.json").read_text(encoding="utf-8"))


class Office:
    def __init__(self, root):
        self.home, self.port, self.process = init(root), free_port("127.0.0.1"), None
        self.address, self.log = f"http://127.0.0.1:{self.port}", root.parent / f"{root.name}.log"
        self.home.fleet.write_bytes((SAMPLES / "fleet.xlsx").read_bytes())
        self.configure()

    def configure(self, time_limit=3, cron="0 2 29 2 *", more=""):
        text = f'[inbox]\ntime_limit = {time_limit}\n[nightly]\ncron = "{cron}"\ntime_limit = 4\n{more}'
        (draft := self.home.root / "draft").write_text(text)
        draft.replace(self.home.settings)

    def set_clock(self, date, time):
        """The first call must come before `start`. The clock then stands still."""
        (draft := self.home.root / "draft").write_text(f"{date}T{time}")
        draft.replace(self.home.root / ".clock")

    def start(self, wait=True):
        with self.log.open("w") as log:
            command = [*PDPTW, "serve", str(self.home.root), "--port", str(self.port)]
            environment = dict(os.environ)
            if (self.home.root / ".clock").exists():
                environment["PYTHONPATH"] = os.pathsep.join([str(ROOT / "tests/set_clock"), str(ROOT)])
            self.process = subprocess.Popen(command, cwd=ROOT, env=environment, stdout=log, stderr=log)
        if wait:
            wait_for(lambda: "Watching" in self.log.read_text() or self.process.poll() is not None)
            assert f"Prefect UI: {self.address}" in self.log.read_text()

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        return self.process.wait(120)

    def kill_everything(self):
        family = [psutil.Process(self.process.pid), *descendants(self.process.pid)]
        for process in family:
            with contextlib.suppress(psutil.Error):
                process.kill()
        self.process.wait()
        wait_for(lambda: gone(family))

    def api(self, path, **body):
        return (
            httpx.post(f"{self.address}/api/{path}", json=body, trust_env=False, timeout=60).raise_for_status().json()
        )

    def runs(self, name=None):
        return self.api("flow_runs/filter", flow_runs={"name": {"any_": [name]}} if name else {}, sort="START_TIME_ASC")

    def ended(self, name, how_many=1):
        def all_ended():
            runs = self.runs(name)
            return (
                len(runs) >= how_many
                and all(run["state_type"] in ("COMPLETED", "FAILED", "CRASHED", "CANCELLED") for run in runs)
                and runs
            )

        return wait_for(all_ended)

    def logs(self, run):
        return "\n".join(
            line["message"] for line in self.api("logs/filter", logs={"flow_run_id": {"any_": [run["id"]]}})
        )

    def tasks(self, run):
        return self.api("task_runs/filter", flow_runs={"id": {"any_": [run["id"]]}}, sort="EXPECTED_START_TIME_ASC")

    def artifacts(self, run):
        found = self.api("artifacts/filter", artifacts={"flow_run_id": {"any_": [run["id"]]}})
        return {artifact["key"] or artifact["type"]: artifact["data"] for artifact in found}

    def start_run(self, deployment, **body):
        (found,) = self.api("deployments/filter", deployments={"name": {"any_": [deployment]}})
        return self.api(f"deployments/{found['id']}/create_flow_run", **body)


def small_day(number=0, requests=6):
    """The first rows of the sample, with an ID that makes the content its own."""
    lines = (SAMPLES / "amsterdam-30.csv").read_bytes().splitlines(keepends=True)
    return b"".join(lines[: requests + 1]).replace(b"A-1001", b"N-%d" % number)


def hard_day(number=0):
    """Ninety requests without windows: no time limit in the tests is enough to prove it."""
    rows = [line.split(b",")[:4] for line in small_day(number, 30).splitlines()]
    more = [
        [b"%b/%d" % (row[0], turn), row[1], rows[1 + (i + turn) % 30][2], row[3]]
        for turn in range(3)
        for i, row in enumerate(rows[1:])
    ]
    return b"".join(b",".join(row) + b"\n" for row in [rows[0], *more])
