"""An office's settings: each with its default, range and help."""

from __future__ import annotations

import codecs
import datetime as dt
import importlib.util
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, get_args
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from pdptw_core.common.declared import Help, declarations
from pdptw_core.intake.reader import Reading
from pdptw_core.loop.options import (
    MOST_THREADS,
    REPLAN_SECONDS,
    USUAL_MOVE_COST,
    Gap,
    Megabytes,
    Model,
    MoveCost,
    Options,
    Seed,
    TimeLimit,
    parse_widths,
)
from pdptw_core.office.desk import Rules

Event = Literal["published", "refused", "failed", "no file"]
_EVENTS = list(get_args(Event))


def _usable(use: Callable[[Any], object], may_be_empty: bool = True) -> AfterValidator:
    """A value is right if `use` raises nothing."""

    def validate(value: Any) -> Any:
        try:
            if value or not may_be_empty:
                use(value)
        except (LookupError, OSError, TypeError) as error:
            raise ValueError(str(error)) from None
        return value

    return AfterValidator(validate)


def _time_of_day(text: str) -> dt.time:
    return dt.time.fromisoformat(text.zfill(5))


def _cron(text: str) -> None:
    from prefect.client.schemas.schedules import CronSchedule

    try:
        CronSchedule(cron=text)
    except ValueError as error:  # a ValidationError would be merged into ours
        raise ValueError(str(error)) from None


def _dask(_address: str) -> None:
    if not importlib.util.find_spec("prefect_dask"):
        raise ValueError("prefect_dask is not installed")


def _osrm(address: str) -> None:
    from pdptw_core.travel.osrm_server import checked_address

    checked_address(address)


def _geocoder(address: str) -> None:
    from pdptw_core.travel.addresses.nominatim import checked_geocoder

    checked_geocoder(address)


def _columns(mapping: dict[str, str]) -> None:
    from pdptw_core.intake.columns.mapping import check_mapping

    check_mapping(mapping)


class Settings(BaseModel):
    """The setting `key` under `[section]` is the field `section_key`. The table `[columns]` is one field."""

    model_config = ConfigDict(frozen=True, strict=True, extra="forbid")

    inbox_time_limit: Annotated[TimeLimit, Help("Seconds of planning for each file.")] = 60.0
    inbox_replan_time_limit: Annotated[
        TimeLimit, Help("Seconds for a whole run, once the day's shifts have begun.")
    ] = REPLAN_SECONDS
    inbox_at_once: Annotated[
        int,
        Field(ge=1, le=100),
        Help("How many files are planned at the same time.", "Give a whole number from 1 to 100."),
    ] = 2
    nightly_cron: Annotated[
        str,
        _usable(_cron, may_be_empty=False),
        Help("When the files in tonight/ are planned.", 'Give five cron fields, such as "0 2 * * *".'),
    ] = "0 2 * * *"
    nightly_timezone: Annotated[
        str,
        _usable(ZoneInfo),
        Help('Such as "Europe/Madrid". Empty: this computer\'s.', 'Give a name such as "Europe/Madrid".'),
    ] = ""
    nightly_time_limit: Annotated[TimeLimit, Help("Seconds of planning for each file, at most.")] = 3600.0
    nightly_publish_by: Annotated[
        str,
        _usable(_time_of_day, may_be_empty=False),
        Help("Planning is cut short so that all sheets are out by then.", 'Give a time such as "05:30".'),
    ] = "05:30"
    weekly_cron: Annotated[
        str,
        _usable(_cron, may_be_empty=False),
        Help(
            "When last week's history is written, in the night's timezone.",
            'Give five cron fields, such as "0 7 * * 1".',
        ),
    ] = "0 7 * * 1"
    planning_gap: Gap = Options.gap
    planning_move_cost: Annotated[
        MoveCost,
        Help(
            "What moving a request to another vehicle must save, on the day itself or after a change by hand. "
            "Leaving its usual vehicle must save the same.",
            "Give 0 or more.",
        ),
    ] = USUAL_MOVE_COST
    planning_carry_over: Annotated[
        bool, Help("Whether what a date leaves unserved or failed joins the next date that has orders.")
    ] = False
    planning_usual_vehicles: Annotated[
        bool, Help("Whether a place's usual vehicle is the one that served it most in the last four weeks.")
    ] = False
    planning_threads: Annotated[
        int,
        Field(ge=0, le=MOST_THREADS),
        Help("Cores for each file. 0: all, up to 8.", f"Give a whole number from 1 to {MOST_THREADS}, or 0."),
    ] = 0
    planning_memory: Megabytes = Options.megabytes
    planning_seed: Seed = Options.seed
    planning_model: Model = Options.model
    planning_widths: Annotated[
        str, _usable(lambda text: Options(widths=parse_widths(text))), Help(declarations(Options)["widths"].help)
    ] = ""
    planning_dask_scheduler: Annotated[
        str,
        _usable(_dask),
        Help(
            'Such as "tcp://planner:8786", to solve on a Dask cluster.',
            "Install pdptw with its dask extra, or leave this empty.",
        ),
    ] = ""
    outbox_keep_days: Annotated[
        int,
        Field(ge=0),
        Help(
            "How long superseded revisions and Prefect's runs are kept. 0: for ever.",
            "Give a whole number of days, or 0.",
        ),
    ] = 0
    reading_encoding: Annotated[
        str,
        _usable(codecs.lookup),
        Help(
            'For CSV files that are not Unicode, such as "cp1252" or "big5". Empty: guess.',
            'Give one such as "cp1252" or "big5".',
        ),
    ] = ""
    reading_map: Annotated[
        str, Help('An OpenStreetMap extract for addresses and road times, such as "region.osm.pbf" in this folder.')
    ] = ""
    reading_geocoder: Annotated[
        str,
        _usable(_geocoder),
        Help("A Nominatim-compatible server, for addresses that the map lacks. Empty: none is contacted."),
    ] = ""
    reading_osrm: Annotated[
        str, _usable(_osrm), Help('A routing server, such as "http://127.0.0.1:5000". Empty: none is contacted.')
    ] = ""
    columns: Annotated[
        dict[str, str],
        _usable(_columns),
        Help(
            "Your own export's headers, and what they are here.\n"
            '"Auftrag" = "Request ID"\n"Gewicht" = "Load (t)"\n"Vehicles!Nr" = "Vehicle ID"\n"Internal cost" = "ignore"'
        ),
    ] = {}
    notify_block: Annotated[
        str,
        Field(pattern=r"^([^/]*/[^/]*)?$"),
        Help(
            'A notification block made in the Prefect UI, such as "slack-webhook/dispatch".',
            'Give type/name, as "slack-webhook/ops".',
        ),
    ] = ""
    notify_on: Annotated[list[Event], Help("What to be told of.", f"Choose from {_EVENTS}.")] = _EVENTS
    server_host: Annotated[str, Help("Any other address needs PREFECT_SERVER_API_AUTH_STRING to be set.")] = "127.0.0.1"

    def options(self, time_limit: float) -> Options:
        """For a run of at most `time_limit` seconds."""
        return Options(
            time_limit=float(time_limit),
            gap=float(self.planning_gap),
            threads=self.planning_threads or None,
            seed=self.planning_seed,
            model=self.planning_model,
            widths=parse_widths(self.planning_widths),
            megabytes=self.planning_memory,
        )

    def rules(self, root: Path, announce: Callable[[str], None]) -> Rules:
        """For the office in that folder."""
        extract = root / self.reading_map if self.reading_map else None
        encoding, osrm, geocoder = (
            self.reading_encoding or None,
            self.reading_osrm or None,
            self.reading_geocoder or None,
        )
        how = Reading(False, encoding, self.columns, osrm, extract, geocoder, announce)
        return Rules(how, self.planning_carry_over, self.planning_move_cost, self.planning_usual_vehicles)

    def clock(self) -> dt.datetime:
        return dt.datetime.now(ZoneInfo(self.timezone))

    @property
    def timezone(self) -> str:
        from tzlocal import get_localzone_name

        return self.nightly_timezone or get_localzone_name() or "UTC"

    def night_s_date(self, due: dt.datetime) -> dt.date:
        """The date that the night plans for. Sheets that are due after noon are for the next day."""
        return (dt.datetime.fromtimestamp(self.deadline(due), ZoneInfo(self.timezone)) + dt.timedelta(hours=12)).date()

    def deadline(self, due: dt.datetime) -> float:
        """The first "publish by" after the moment that a nightly run was due, as a reading of `time.time`."""
        local = due.astimezone(ZoneInfo(self.timezone))
        today = dt.datetime.combine(local.date(), _time_of_day(self.nightly_publish_by), local.tzinfo)
        return (today if today > local else today + dt.timedelta(1)).timestamp()
