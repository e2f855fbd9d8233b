"""Whether `pdptw serve` runs for an office, and when its next night is."""

from __future__ import annotations

import asyncio
import datetime as dt
import os
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from zoneinfo import ZoneInfo

import httpx
from prefect.server.schemas.schedules import CronSchedule

from deployments.doctor.findings import Finding, note, ok, problem, quoted
from deployments.processes import answers, get, unguarded
from flows.home.folders import Home
from flows.home.settings import Settings
from pdptw_core.common.locks import is_held
from pdptw_core.common.words import count

_RESTART = "Stop pdptw serve, and start it again."


def service(home: Home, settings: Settings) -> Iterator[Finding]:
    if not _next_runs(settings.weekly_cron, settings):
        remedy = 'Set cron under [weekly], such as "0 7 * * 1".'
        yield note("History", f'The cron "{settings.weekly_cron}" is never due.', remedy)
    if not is_held(home.serve_lock):
        if danger := unguarded(settings.server_host):
            yield problem("Settings", f"pdptw serve will not start. {danger[0]}", danger[1])
        waiting = len(home.waiting(home.inbox)) if home.inbox.is_dir() else 0
        text = "pdptw serve is not running, so nothing is planned."
        text += f" The inbox holds {count(waiting, 'file')}." if waiting else ""
        yield problem("Server", text, f"Start it with: pdptw serve {quoted(home.root)}")
        yield _next_night(home, settings, "It would run")
        return
    api = home.serve_address.read_text(encoding="utf-8") if home.serve_address.exists() else ""
    if not (api and answers(api)):
        remedy = f"If it has only just been started, wait a minute. Otherwise: {_RESTART}"
        yield problem("Server", "pdptw serve is running, but its Prefect server does not answer.", remedy)
        yield _next_night(home, settings, "It would run")
        return
    yield ok("Server", f"pdptw serve is running. Its UI is at {api.removesuffix('/api')}")
    yield from _deployments(api, home, settings)


def _deployments(api: str, home: Home, settings: Settings) -> Iterator[Finding]:
    inbox, night = _deployment(api, "inbox"), _deployment(api, "nightly")
    if not (inbox and night):
        text = "The server does not show its schedule: it is still starting, or asks for a password."
        yield note("Server", text, "Run the doctor again in a minute, with the environment of pdptw serve.")
        yield _next_night(home, settings, "By the settings, it runs")
        return
    if inbox["paused"]:
        yield problem("Inbox", "It is paused.", "In the UI, switch it on under Deployments, inbox.")
    schedules = [entry["schedule"] for entry in night["schedules"] if entry["active"]]
    if night["paused"] or not schedules:
        yield problem("Next night", "It is paused.", "In the UI, switch it on under Deployments, nightly.")
    elif (settings.nightly_cron, settings.timezone) not in [(own.get("cron"), own["timezone"]) for own in schedules]:
        yield problem("Next night", "The server has another schedule than settings.toml.", _RESTART)
    else:
        yield _next_night(home, settings, "It runs")


def _deployment(api: str, name: str) -> dict[str, Any] | None:
    secret = os.environ.get("PREFECT_API_AUTH_STRING") or os.environ.get("PREFECT_SERVER_API_AUTH_STRING", "")
    user, _, password = secret.partition(":")
    with suppress(httpx.HTTPError, ValueError):
        answer = get(api, f"deployments/name/pdptw-{name}/{name}", (user, password) if secret else None)
        return dict(answer.raise_for_status().json())
    return None


def _next_night(home: Home, settings: Settings, it_runs: str) -> Finding:
    remedy = 'Set cron under [nightly] to one time of day, such as "0 2 * * *".'
    if not (runs := _next_runs(settings.nightly_cron, settings)):
        return problem("Next night", f'The cron "{settings.nightly_cron}" is never due.', remedy)
    due = runs[0]
    done = dt.datetime.fromtimestamp(settings.deadline(due), due.tzinfo)
    text = f"{it_runs} at {due:%H:%M on %A %d %B %Y}, with the sheets out by {done:%H:%M}"
    text += "." if done.date() == due.date() else " the next day."
    if runs[1] < done:
        return note("Next night", f"{text} It starts again at {runs[1]:%H:%M}.", f"If that is not meant: {remedy}")
    files = len(home.waiting(home.tonight)) if home.tonight.is_dir() else 0
    return ok("Next night", f"{text} The folder tonight holds {count(files, 'file')}.")


def _next_runs(cron: str, settings: Settings) -> list[dt.datetime]:
    """Two, as Prefect's scheduler works them out; or none."""
    schedule = CronSchedule(cron=cron, timezone=settings.timezone)
    try:
        runs = asyncio.run(schedule.get_dates(2, settings.clock()))
    except ValueError:
        return []
    return [dt.datetime.fromtimestamp(run.timestamp(), ZoneInfo(settings.timezone)) for run in runs]
