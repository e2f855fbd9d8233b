"""The three deployments."""

from __future__ import annotations

from prefect.deployments.runner import EntrypointType, RunnerDeployment
from prefect.schedules import Cron

from flows import office
from flows.home.settings import Settings
from pdptw_core import __version__


def deployments(settings: Settings) -> list[RunnerDeployment]:
    """The inbox, nightly and manual deployments, in that order."""
    schedules = {"inbox": [], "nightly": [Cron(settings.nightly_cron, timezone=settings.timezone)], "manual": []}
    return [
        RunnerDeployment.from_flow(
            getattr(office, name), name, schedules=own, version=__version__, entrypoint_type=EntrypointType.MODULE_PATH
        )
        for name, own in schedules.items()
    ]
