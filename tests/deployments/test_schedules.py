import asyncio
import datetime as dt
import inspect
from collections import Counter
from zoneinfo import ZoneInfo

import pytest
from prefect.server.schemas.schedules import CronSchedule

from deployments._init import init
from deployments._schedules import deployments
from flows import office
from flows.home.settings import Settings
from flows.home.settings_file import load_settings
from pdptw_core import OptionError
from tests.processes import pdptw


def test_the_deployments_fit_their_flows():
    inbox, nightly, manual, what_if, weekly = deployments(Settings())
    assert [d.entrypoint for d in (inbox, nightly, manual)] == [
        f"flows.office.{name}" for name in ("inbox", "nightly", "manual")
    ]
    assert not inspect.signature(office.nightly.fn).parameters
    fields = manual._parameter_openapi_schema.properties
    assert list(fields) == ["file", "time_limit", "gap", "model", "widths", "now"]
    for form in (manual, what_if, weekly):
        assert all(field["description"] for field in form._parameter_openapi_schema.properties.values())
    assert [own.schedule.cron for own in weekly.schedules] == ["0 7 * * 1"] and not what_if.schedules


@pytest.mark.parametrize(
    ("zone", "change"),
    [
        ("Europe/Madrid", "03-28"),
        ("Europe/Madrid", "10-31"),
        ("America/New_York", "03-14"),
        ("America/New_York", "11-07"),
    ],
)
def test_one_run_on_each_daylight_saving_night(zone, change):
    (ours,) = deployments(Settings(nightly_timezone=zone))[1].schedules
    night = dt.datetime.fromisoformat(f"2027-{change}").replace(tzinfo=ZoneInfo(zone))
    schedule, runs = CronSchedule(cron=ours.schedule.cron, timezone=ours.schedule.timezone), set()
    for minutes in range(-1440, 400, 20):  # the scheduler asks again and again, also within the odd hour
        start = night.astimezone(dt.UTC) + dt.timedelta(minutes=minutes)
        runs |= {run.timestamp() for run in asyncio.run(schedule.get_dates(3, start))}
    by_day = Counter(dt.datetime.fromtimestamp(run, ZoneInfo(zone)).date() for run in runs)
    assert (by_day[night.date()], set(by_day.values())) == (1, {1})


@pytest.mark.parametrize(("due", "deadline"), [("03-28T01:00", "03-28T03:30"), ("03-26T22:00", "03-27T04:30")])
def test_publish_by_is_the_next_such_local_time(due, deadline):
    due, deadline = (dt.datetime.fromisoformat(f"2027-{moment}Z") for moment in (due, deadline))
    assert Settings(nightly_timezone="Europe/Madrid").deadline(due) == deadline.timestamp()


def test_the_settings_file_shows_the_defaults(tmp_path):
    assert load_settings(init(tmp_path).settings) == Settings(planning_carry_over=True, outbox_keep_days=30)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[inbox]\ntime_limt = 5", r"Did you mean \[inbox\] time_limit"),
        ('[inbox]\ntime_limit = "long"', "Write it like 60"),
        ('[nightly]\ncron = "at two"', "five cron fields"),
        ('[nightly]\ntimezone = "Mars"', "Europe/Madrid"),
        ('[columns]\nGewicht = "Heft"', "column map"),
        ("[inbox", "cannot be read"),
    ],
)
def test_a_wrong_setting_is_named(tmp_path, text, words):
    (tmp_path / "settings.toml").write_text(text)
    with pytest.raises(OptionError, match=words):
        load_settings(tmp_path / "settings.toml")


def test_another_address_needs_the_auth_string(tmp_path):
    init(tmp_path).settings.write_text('[server]\nhost = "127.0.0.2"')
    result = pdptw("serve", tmp_path)
    assert (result.returncode, "PREFECT_SERVER_API_AUTH_STRING" in result.stderr) == (2, True)
