"""The main of a process that `processes` starts: the Prefect server, or the runner that starts flow runs.

It ends with all its children when its stdin closes, so nothing outlives the command, however that dies.
"""

from __future__ import annotations

import asyncio
import os
import sys
import threading
from contextlib import suppress
from pathlib import Path

import psutil

import flows  # noqa: F401  It switches telemetry off.
from pdptw_core.common.children import end_own_family, found_a_family, wait_until_stdin_closes


def _end_with_parent() -> None:
    """The solvers head families of their own, so they are ended one by one."""
    wait_until_stdin_closes()
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.kill()
    end_own_family()


def _server(host: str, port: str, lasting: str) -> None:
    import uvicorn
    from prefect.server.api.server import create_app

    from deployments._busy import RetryWhenBusy

    uvicorn.run(RetryWhenBusy(create_app(ephemeral=not lasting)), host=host, port=int(port), log_level="error")


def _runner() -> None:
    from prefect.runner import Runner

    from deployments._schedules import deployments, keeping_its_pause
    from flows.home.folders import Home
    from flows.home.settings_file import load_settings

    home = Home(Path(os.environ["PDPTW_HOME"]))
    settings = load_settings(home.settings)

    async def serve() -> None:
        # The watcher keeps the inbox to `at_once`; the other places are for the night and for manual runs.
        runner = Runner(
            "pdptw", query_seconds=1.5, prefetch_seconds=0, limit=settings.inbox_at_once + 8, pause_on_shutdown=False
        )
        for deployment in deployments(settings):
            async with keeping_its_pause(deployment):
                await runner.aadd_deployment(deployment)
        print("ready", flush=True)
        os.dup2(2, 1)
        await runner.start()

    asyncio.run(serve())


if __name__ == "__main__":
    found_a_family()
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if sys.argv[1] == "server":
        _server(*sys.argv[2:])
    else:
        _runner()
