"""`pdptw serve`: keeps the server, the runner and the watcher going until it is told to stop."""

from __future__ import annotations

import logging
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from deployments import processes
from deployments.processes import ServiceError
from flows.home.folders import FOLDERS, Home
from flows.home.settings import Settings
from flows.home.settings_file import load_settings
from pdptw_core import OptionError
from pdptw_core.loop.compiling import compiling_the_rest

_log = logging.getLogger("pdptw")


def serve(root: Path, port: int) -> None:
    """Run the office in the folder `root` until it is stopped."""
    home = Home(root)
    if not home.settings.exists():
        raise OptionError(f"{root} is no home folder. Make it with: pdptw init {root}")
    try:
        home.own("locks")
        held = FileLock(home.serve_lock).acquire(timeout=0.2)  # the doctor may be looking at it
    except Timeout:
        raise ServiceError(f"pdptw serve is already running for {home.root}. Stop that one first.") from None
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if sys.platform == "win32":
        signal.signal(signal.SIGBREAK, signal.default_int_handler)
    _log.addHandler(handler := logging.StreamHandler())
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%H:%M:%S"))
    _log.setLevel(logging.INFO)
    _log.propagate = False
    with held, suppress(KeyboardInterrupt):
        settings = load_settings(home.settings)
        for name in FOLDERS:
            if not (home.root / name).exists():
                (home.root / name).mkdir()
        with compiling_the_rest() as is_compiling:
            if is_compiling:
                _log.info(
                    "The planner is compiled for this computer in the background. Files may be dropped meanwhile."
                )
            _keep_running(home, settings, port)
    _log.info("Stopped.")


def _keep_running(home: Home, settings: Settings, port: int) -> None:
    from prefect.settings import get_current_settings

    current = get_current_settings()
    configured, secret = current.api.url, current.server.api.auth_string
    if danger := processes.unguarded(settings.server_host):
        raise OptionError(" ".join(danger))
    api = configured or processes.api_address(settings.server_host, port)
    environment = {"PREFECT_API_URL": api, "PDPTW_HOME": str(home.root), "PREFECT_LOGGING_TO_API_BATCH_INTERVAL": "1"}
    if secret and not configured:
        environment["PREFECT_API_AUTH_STRING"] = secret.get_secret_value()
    if not configured:
        environment |= processes.without_proxy(*processes.LOOPBACK, settings.server_host)
    os.environ.update(environment)
    home.serve_address.write_text(re.sub(r"//[^/]*@", "//", api), encoding="utf-8")  # without any password
    started = False
    while True:
        try:
            with ExitStack() as stack:
                parts = []
                if not configured:
                    _log.info("Starting the Prefect server. The first time, that takes up to a minute.")
                    parts.append(stack.enter_context(processes.server(home.own("prefect"), settings.server_host, port)))
                elif not processes.answers(api):
                    raise ServiceError(
                        f"The Prefect server at {api} does not answer. Start it, or unset PREFECT_API_URL."
                    )
                started = True
                _run_office(home, settings, api, parts, stack)
        except Exception as error:
            if not started:
                raise
            _log.warning("%s Starting again.", error)
            time.sleep(2)


def _run_office(home: Home, settings: Settings, api: str, parts: list[subprocess.Popen], stack: ExitStack) -> None:
    from prefect.client.orchestration import get_client
    from prefect.context import SettingsContext, get_settings_context
    from prefect.settings import Settings as PrefectSettings

    from deployments._watcher import Watcher

    stack.enter_context(SettingsContext(profile=get_settings_context().profile, settings=PrefectSettings()))
    watcher = Watcher(home, settings, stack.enter_context(get_client(sync_client=True)))
    watcher.clear_stale_runs()
    watcher.keep_one_missed_run()

    @stack.callback
    def mark_stopped_runs() -> None:
        with suppress(Exception):  # the server may be what has died; the next start does it then
            if processes.answers(api):
                watcher.clear_stale_runs()

    runner = stack.enter_context(processes.part(["runner"], home.own("prefect"), {}, stdout=subprocess.PIPE))
    if not any(line.strip() == b"ready" for line in runner.stdout or ()):
        raise ServiceError("The deployments could not be registered.")
    print(f"Prefect UI: {api.removesuffix('/api')}\nWatching {home.inbox}", flush=True)
    trouble = ""
    while all(process.poll() is None for process in (*parts, runner)):
        try:
            watcher.poll()
            trouble = ""
        except Exception as error:  # a share that is away, or a busy server
            if trouble != (trouble := repr(error)):
                _log.warning("Watching the inbox failed, and is tried again each second: %s", trouble)
        time.sleep(1)
    raise ServiceError("The Prefect server or the runner has ended.")
