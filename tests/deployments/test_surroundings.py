"""What the machine around the program may be like."""

import datetime as dt
import json
import os
import shutil
import ssl
import subprocess
import sys
import threading
import urllib.request
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import pytest
from prefect.settings import PREFECT_API_SSL_CERT_FILE, temporary_settings

from deployments._init import init
from deployments.processes import answers, without_proxy
from flows.home.folders import Home
from pdptw_core.office.days import Days
from tests.days import ROOT
from tests.promises.test_stored_files import RELEASED_HOME


def test_a_flows_package_in_the_working_folder_is_not_taken_for_ours(tmp_path):
    (tmp_path / "flows").mkdir()
    (tmp_path / "flows/__init__.py").write_text("raise SystemExit('shadowed')")
    command = [sys.executable, "-m", "deployments.cli", "init", "office"]
    assert subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(ROOT)}).returncode == 0


def test_loopback_stays_off_the_proxy_whatever_the_case_of_no_proxy(monkeypatch):
    for name, value in {"http_proxy": "http://127.0.0.1:9", "no_proxy": "intranet"}.items():
        monkeypatch.setenv(name, value)
    for name, value in without_proxy("127.0.0.1").items():
        monkeypatch.setenv(name, value)
    assert urllib.request.getproxies_environment()["no"] == "intranet,127.0.0.1"


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is absent")
def test_the_health_check_trusts_prefects_certificate_file(tmp_path):
    request = (
        "openssl req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=x -addext "
        "subjectAltName=IP:127.0.0.1"
    )
    subprocess.run(request.split(), cwd=tmp_path, check=True, capture_output=True)
    (context := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain(tmp_path / "cert", tmp_path / "key")
    with HTTPServer(("127.0.0.1", 0), SimpleHTTPRequestHandler) as server:
        server.socket, api = (
            context.wrap_socket(server.socket, server_side=True),
            f"https://127.0.0.1:{server.server_port}/api",
        )
        threading.Thread(target=server.serve_forever, daemon=True).start()
        with temporary_settings({PREFECT_API_SSL_CERT_FILE: str(tmp_path / "cert")}):
            trusted = answers(api)
        assert (trusted, answers(api)) == (True, False)
        server.shutdown()


def test_a_file_that_is_open_in_excel_is_passed_over_and_removed_later(tmp_path, monkeypatch):
    home, replace = init(tmp_path), Path.replace
    (file := home.inbox / "open.csv").write_text("orders")

    def refuse(path, target):
        if path == file:
            raise PermissionError(13, "in use")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", refuse)
    with home.snapshot(file) as copy:
        home.take_away(file, copy)
        assert (file.exists(), home.waiting(home.inbox)) == (True, [])
        file.write_text("saved again")
        assert home.waiting(home.inbox) == [file]
        home.remove_closed_files()
        file.write_text("orders")
        home.take_away(file, copy)
    home.remove_closed_files()
    assert not file.exists()


def test_an_inbox_that_is_a_link_to_a_share_works_from_the_form(tmp_path):
    home = init(tmp_path / "home")
    home.inbox.rename(tmp_path / "share")
    home.inbox.symlink_to(tmp_path / "share")
    (tmp_path / "share/day.csv").write_text("orders")
    assert home.inside("day.csv") == home.inside("inbox/day.csv") == home.inbox / "day.csv"


def test_a_dated_result_of_the_first_release_is_part_of_its_day(tmp_path):
    home = Home(Path(shutil.copytree(RELEASED_HOME, tmp_path / "home")))
    stored = home.outbox / "monday/r1/plan.json"
    stored.write_text(json.dumps(json.loads(stored.read_text(encoding="utf-8")) | {"date": "2031-03-03"}))
    os.utime(home.outbox / "monday")
    days = Days(home.root)
    (file,) = days.of(dt.date(2031, 3, 3), dt.datetime.now(dt.UTC)).files
    assert days.content_of(file) == (home.archive / "monday.csv").read_bytes()


def test_no_thread_reads_stdin_while_the_solver_imports():
    code = "import sys, threading, pdptw_core.loop._child as c\n"
    code += "class Watch:\n def find_spec(self, name, *_):\n  if name == 'scipy':\n"
    code += "   frames = [f for i, f in sys._current_frames().items() if i != threading.get_ident()]\n"
    code += "   print([f.f_code.co_name for f in frames], file=sys.stderr, flush=True); c.end_own_family()\n"
    code += "sys.meta_path.insert(0, Watch()); c.main('routes', '')"
    with subprocess.Popen(
        [sys.executable, "-c", code], cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        assert child.stderr.readline().strip() in (b"['beat']", b"['send']")
