"""The deployments."""

from __future__ import annotations

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from prefect import Flow
from prefect.client.orchestration import get_client
from prefect.deployments.runner import EntrypointType, RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.schedules import Cron

from flows import manager, office
from flows.home.settings import Settings
from pdptw_core import __version__

FLOWS: dict[str, Flow] = {
    "inbox": office.inbox,
    "nightly": office.nightly,
    "manual": office.manual,
    "what-if": manager.what_if,
    "weekly": manager.weekly,
}
"""By the name of the deployment."""


def deployments(settings: Settings) -> list[RunnerDeployment]:
    """Each of FLOWS, in that order."""
    crons = {"nightly": settings.nightly_cron, "weekly": settings.weekly_cron}
    return [
        RunnerDeployment.from_flow(
            flow,
            name,
            schedules=[Cron(crons[name], timezone=settings.timezone)] if name in crons else [],
            version=__version__,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for name, flow in FLOWS.items()
    ]


@asynccontextmanager
async def keeping_its_pause(deployment: RunnerDeployment) -> AsyncIterator[None]:
    """Registering a deployment again switches it and its schedule on. What was switched off in the UI stays off."""
    name, before = f"{deployment.flow_name}/{deployment.name}", None
    async with get_client() as client:
        with suppress(ObjectNotFound):
            before = await client.read_deployment_by_name(name)
        yield
        after = await client.read_deployment_by_name(name)
        if before and before.schedules and not any(schedule.active for schedule in before.schedules):
            for schedule in after.schedules:
                await client.update_deployment_schedule(after.id, schedule.id, active=False)
        if before and before.paused:
            await client.pause_deployment(after.id)
