"""Deletes what an office keeps only for a time: superseded revisions, and Prefect's runs."""

from __future__ import annotations

import datetime as dt
from contextlib import suppress

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowFilter, FlowRunFilter
from prefect.exceptions import ObjectNotFound

from deployments._schedules import FLOWS
from flows.home.folders import Home

_FLOWS = FlowFilter.model_validate({"name": {"any_": [flow.name for flow in FLOWS.values()]}})
_ENDED = {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]}}
_MOST_AT_ONCE = 200
"""The inbox is not watched meanwhile, so a backlog goes in parts."""


def prune(home: Home, client: SyncPrefectClient, before: dt.datetime) -> None:
    """The server may be shared, so other flows' runs are left alone."""
    home.prune(before.timestamp())
    old = FlowRunFilter.model_validate({"state": _ENDED, "expected_start_time": {"before_": before}})
    for run in client.read_flow_runs(flow_filter=_FLOWS, flow_run_filter=old, limit=_MOST_AT_ONCE):
        with suppress(ObjectNotFound):
            client.delete_flow_run(run.id)
