"""An office's settings.toml. It is read afresh for each run."""

from __future__ import annotations

import codecs
import datetime as dt
import difflib
import importlib.util
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from pdptw_core import OptionError
from pdptw_core.loop.options import Options, parse_widths


@dataclass(frozen=True)
class Settings:
    """A setting `key` under `[section]` is the field `section_key`."""

    planning_gap: float = 0.0
    planning_threads: int = 0
    planning_seed: int = 0
    planning_model: str = "routes"
    planning_widths: str = ""
    planning_memory: int = Options.memory
    planning_dask_scheduler: str = ""
    inbox_time_limit: float = 60.0
    inbox_at_once: int = 2
    nightly_cron: str = "0 2 * * *"
    nightly_timezone: str = ""
    nightly_time_limit: float = 3600.0
    nightly_publish_by: str = "05:30"
    reading_encoding: str = ""
    reading_osrm: str = ""
    notify_block: str = ""
    notify_on: list[str] = field(default_factory=lambda: ["published", "refused", "failed", "no file"])
    server_host: str = "127.0.0.1"
    columns: dict[str, str] = field(default_factory=dict)

    def options(self, time_limit: float) -> Options:
        return Options(
            time_limit=float(time_limit),
            gap=float(self.planning_gap),
            threads=self.planning_threads or None,
            seed=self.planning_seed,
            model=self.planning_model,
            widths=parse_widths(self.planning_widths),
            memory=self.planning_memory,
        )

    @property
    def timezone(self) -> str:
        from tzlocal import get_localzone_name

        return self.nightly_timezone or get_localzone_name() or "UTC"

    def deadline(self, due: dt.datetime) -> float:
        """The first "publish by" after the moment that a nightly run was due, as a reading of `time.time`."""
        local = due.astimezone(ZoneInfo(self.timezone))
        today = dt.datetime.combine(local.date(), dt.time.fromisoformat(self.nightly_publish_by.zfill(5)), local.tzinfo)
        return (today if today > local else today + dt.timedelta(1)).timestamp()


def load_settings(path: Path) -> Settings:
    """Raises OptionError, naming each wrong setting."""
    try:
        content = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise OptionError(f"{path} cannot be read: {error}. Correct it, or run pdptw init for a new one.") from None
    usual, given, wrong = Settings(), dict[str, Any](), list[str]()
    known = [f.name for f in fields(Settings)]
    for section, entries in content.items():
        pairs = (
            [(f"{section}_{k}", v) for k, v in entries.items()]
            if isinstance(entries, dict) and section != "columns"
            else [(section, entries)]
        )
        for name, value in pairs:
            if name not in known:
                close = difflib.get_close_matches(name, known, 1)
                wrong.append(f"{_shown(name)} is no setting." + (f" Did you mean {_shown(close[0])}?" if close else ""))
            elif type(value) is not (kind := type(getattr(usual, name))) and (kind, type(value)) != (float, int):
                wrong.append(f"{_shown(name)} cannot be {value!r}. Write it like {getattr(usual, name)!r}.")
            else:
                given[name] = value
    settings = replace(usual, **given)
    for name, (test, remedy) in _TESTS.items():
        try:
            fine = test(settings) is not False
        except OptionError as error:
            fine, remedy = False, str(error)
        except (ValueError, LookupError, OSError, TypeError):
            fine = False
        if not fine:
            wrong.append(f"{_shown(name)}: {remedy}")
    if wrong:
        raise OptionError(f"{path} needs correcting:\n" + "\n".join(f"- {text}" for text in wrong))
    return settings


def _shown(name: str) -> str:
    section, _, key = name.partition("_")
    return f"[{section}] {key}".strip()


def _cron(settings: Settings) -> object:
    from prefect.client.schemas.schedules import CronSchedule

    return CronSchedule(cron=settings.nightly_cron)


def _osrm(settings: Settings) -> object:
    from pdptw_core.travel.osrm_server import checked_address

    return settings.reading_osrm and checked_address(settings.reading_osrm)


def _columns(settings: Settings) -> None:
    from pdptw_core.intake.columns.catalogue import check_mapping

    check_mapping(settings.columns)


_TESTS: dict[str, tuple[Callable[[Settings], object], str]] = {
    "planning": (lambda s: s.options(1), ""),
    "planning_dask_scheduler": (
        lambda s: not s.planning_dask_scheduler or bool(importlib.util.find_spec("prefect_dask")),
        "Install pdptw with its dask extra, or leave this empty.",
    ),
    "inbox_time_limit": (lambda s: Options(s.inbox_time_limit), ""),
    "inbox_at_once": (lambda s: 1 <= s.inbox_at_once <= 100, "Give a whole number from 1 to 100."),
    "nightly_time_limit": (lambda s: Options(s.nightly_time_limit), ""),
    "nightly_cron": (_cron, 'Give five cron fields, such as "0 2 * * *".'),
    "nightly_timezone": (lambda s: ZoneInfo(s.timezone), 'Give a name such as "Europe/Madrid".'),
    "nightly_publish_by": (
        lambda s: dt.time.fromisoformat(s.nightly_publish_by.zfill(5)),
        'Give a time such as "05:30".',
    ),
    "reading_encoding": (
        lambda s: codecs.lookup(s.reading_encoding or "utf-8"),
        'Give one such as "cp1252" or "big5".',
    ),
    "reading_osrm": (_osrm, ""),
    "notify_block": (
        lambda s: s.notify_block.count("/") == bool(s.notify_block),
        'Give type/name, as "slack-webhook/ops".',
    ),
    "notify_on": (lambda s: set(s.notify_on) <= set(Settings().notify_on), f"Choose from {Settings().notify_on}."),
    "columns": (_columns, ""),
}
