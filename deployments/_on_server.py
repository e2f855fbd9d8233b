"""Runs a flow from the command line: on the configured Prefect server, else on a temporary one."""

from __future__ import annotations

import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

import flows  # noqa: F401  It switches telemetry off.
from deployments.processes import ServiceError, answers, temporary_server, without_proxy
from pdptw_core import InputError, OptionError


def _is_news(record: logging.LogRecord) -> bool:
    """A refusal is printed once, by the command, and without a traceback. The UI has every line."""
    error = record.exc_info[1] if record.exc_info else None
    chatter = record.name == "prefect.task_runs" and record.levelno < logging.WARNING
    told = record.levelno >= logging.ERROR and record.getMessage().startswith(("Finished in state", "Crash detected"))
    return not (chatter or told or isinstance(error, InputError | OptionError | OSError | KeyboardInterrupt))


@contextmanager
def on_server(vet: Callable[[], object]) -> Iterator[None]:
    """`vet` may refuse the input before a temporary server is started, which takes a while."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

    for handler in logging.getLogger().handlers:
        handler.addFilter(_is_news)
    with ExitStack() as stack:
        if not (api := get_current_settings().api.url):
            vet()
            print("Starting a temporary Prefect server. --direct does without.", file=sys.stderr, flush=True)
            os.environ.update(without_proxy("127.0.0.1"))
            stack.enter_context(temporary_settings({PREFECT_API_URL: stack.enter_context(temporary_server())}))
        elif not answers(api):
            raise ServiceError(f"The Prefect server at {api} does not answer. Start it, or plan with --direct.")
        try:
            yield
        finally:
            with suppress(Exception):
                APILogWorker.drain_all()
                EventsWorker.drain_all()
