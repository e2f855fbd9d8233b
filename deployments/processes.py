"""Starts and ends the Prefect server and the runner."""

from __future__ import annotations

import os
import socket
import sqlite3
import ssl
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import httpx

from pdptw_core.common.children import APART, end_family
from pdptw_core.common.folders import usual_cache, writable_cache

_START_SECONDS = 300
LOOPBACK = ("127.0.0.1", "localhost", "::1")


class ServiceError(RuntimeError):
    """Something that the planner needs is not running. The message says what to do."""


@contextmanager
def part(
    arguments: list[str], folder: Path, environment: Mapping[str, str], **streams: Any
) -> Iterator[subprocess.Popen]:
    """Run `deployments._part` with these arguments for as long as the block lasts."""
    paths = [str(Path(__file__).parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])]
    # The parts work in other folders. And Prefect reads a flow run's output as UTF-8, on Windows too.
    common = {"PYTHONPATH": os.pathsep.join(paths), "PDPTW_CACHE": str(usual_cache()), "PYTHONIOENCODING": "utf-8"}
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", "deployments._part", *arguments],
        cwd=folder,
        env={**os.environ, **environment, **common},
        stdin=subprocess.PIPE,
        **APART,
        **streams,
    )
    try:
        yield process
    finally:
        with suppress(subprocess.TimeoutExpired):
            process.communicate(timeout=3)
        end_family(process)  # with the flow runs of a runner that was killed


def answers(api: str) -> bool:
    """Whether a Prefect server is up at this address."""
    with suppress(httpx.HTTPError, httpx.InvalidURL):
        return get(api, "health").status_code < 500
    return False


def get(api: str, path: str, auth: tuple[str, str] | None = None) -> httpx.Response:
    local = httpx.URL(api).host in LOOPBACK
    return httpx.get(f"{api.rstrip('/')}/{path}", auth=auth, timeout=5, trust_env=not local, verify=_trust(api))


def _trust(api: str) -> ssl.SSLContext | bool:
    """The certificates that Prefect's own client would accept."""
    if not api.startswith("https"):
        return True
    from prefect.settings import get_current_settings

    own = get_current_settings().api
    return (
        ssl.create_default_context(cafile=own.ssl_cert_file)
        if own.ssl_cert_file and not own.tls_insecure_skip_verify
        else not own.tls_insecure_skip_verify
    )


def unguarded(host: str) -> tuple[str, str] | None:
    """Why no server may be started on this host, and the remedy."""
    from prefect.settings import get_current_settings

    current = get_current_settings()
    secret = current.server.api.auth_string
    if current.api.url or host in LOOPBACK or (secret and secret.get_secret_value()):
        return None
    remedy = "Set PREFECT_SERVER_API_AUTH_STRING to name:password, or keep the host at 127.0.0.1."
    return f"Anyone who can reach {host} could run programs here.", remedy


def without_proxy(*hosts: str) -> dict[str, str]:
    """Environment variables that keep these hosts off any proxy. Python prefers the one in lower case."""
    others = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    return dict.fromkeys(
        ("NO_PROXY", "no_proxy"), others if others == "*" else ",".join(filter(None, [others, *hosts]))
    )


def free_port(host: str, port: int = 0) -> int:
    try:
        with socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET) as probe:
            return int(probe.getsockname()[1])
    except (OSError, OverflowError) as error:
        raise ServiceError(f"Port {port} on {host} cannot be used ({error}). Choose another with --port.") from None


def api_address(host: str, port: int) -> str:
    reachable = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://{f'[{reachable}]' if ':' in reachable else reachable}:{port}/api"


@contextmanager
def server(folder: Path, host: str, port: int, lasting: bool = True) -> Iterator[subprocess.Popen]:
    """A Prefect server with its database in `folder`. Only a lasting one has the UI and the scheduler."""
    api, log = api_address(host, free_port(host, port)), folder / "server.log"
    environment = {
        "PREFECT_HOME": str(folder),
        "PREFECT_API_URL": api,
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(folder / "ui"),
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": api.removesuffix("/api"),
        "PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "10",
        "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
    }
    if not lasting:
        environment["PREFECT_SERVER_DATABASE_CONNECTION_URL"] = f"sqlite+aiosqlite:///{folder / 'prefect.db'}"
        environment["PREFECT_SERVER_REGISTER_BLOCKS_ON_START"] = "false"
    if log.exists():
        log.replace(log.with_suffix(".old.log"))
    arguments = ["server", host, str(port), "lasting" if lasting else ""]
    with log.open("wb") as output, part(arguments, folder, environment, stdout=output, stderr=output) as process:
        deadline = time.monotonic() + _START_SECONDS
        while not answers(api):
            if process.poll() is not None or time.monotonic() > deadline:
                raise ServiceError(
                    f"The Prefect server did not start. Its log ends:\n{log.read_text(errors='replace')[-1500:]}"
                )
            time.sleep(0.25)
        yield process


@contextmanager
def temporary_server() -> Iterator[str]:
    """Its empty database is kept for the next time, as making one is most of the start-up."""
    empty, port = writable_cache("prefect") / f"{version('prefect')}.db", free_port("127.0.0.1")
    with tempfile.TemporaryDirectory(prefix="pdptw-prefect-", ignore_cleanup_errors=True) as name:
        database = Path(name, "prefect.db")
        if empty.exists():
            database.write_bytes(empty.read_bytes())
        with server(Path(name), "127.0.0.1", port, lasting=False):
            if not empty.exists():
                draft = empty.with_suffix(f".{os.getpid()}")
                with suppress(OSError, sqlite3.Error):
                    with closing(sqlite3.connect(database)) as source, closing(sqlite3.connect(draft)) as copy:
                        source.backup(copy)
                    draft.replace(empty)
            yield api_address("127.0.0.1", port)
