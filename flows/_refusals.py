"""How a run ends in Prefect's UI. A refusal is no crash: it has its reason, and no traceback."""

from __future__ import annotations

import logging
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec

from prefect import get_run_logger
from prefect.exceptions import FailedRun
from prefect.logging.handlers import APILogHandler
from prefect.states import Failed, State

from flows import _artifacts
from pdptw_core import InputError, OptionError

P = ParamSpec("P")
REFUSED = "Refused"
_LONGEST_MESSAGE = 1500


def _is_no_echo(record: logging.LogRecord) -> bool:
    """Prefect's engine raises a run's failed state once more, and logs that as an unexpected exception."""
    return not (record.exc_info and isinstance(record.exc_info[1], FailedRun))


def refused(reason: str) -> State:
    for name in ("prefect.flow_runs", "prefect.engine"):
        logging.getLogger(name).addFilter(_is_no_echo)
    words = " ".join(reason.split())
    if len(words) > _LONGEST_MESSAGE:
        words = f"{words[:_LONGEST_MESSAGE]}... The log has the rest."
    return Failed(name=REFUSED, message=words)


def ending_plainly(body: Callable[P, State]) -> Callable[P, State]:
    """For a flow's function. Its log is sent before it ends, since the UI stops asking for that of an ended run."""

    @wraps(body)
    def run(*args: P.args, **kwargs: P.kwargs) -> State:
        try:
            return body(*args, **kwargs)
        except (InputError, OptionError) as error:
            get_run_logger().warning("%s", error)
            return refused(str(error))
        finally:
            with _artifacts.optional("The log"):
                APILogHandler().flush()

    return run
