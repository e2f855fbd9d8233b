"""The solver's process. Steps come on stdin, and answers go to stdout.

Only the main thread reads stdin, and only between steps: on Windows, importing SciPy hangs while another thread reads
a pipe. The process cannot outlive its parent, however that dies, since the next sign of life then fails to be sent.
"""

from __future__ import annotations

import math
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from dataclasses import replace
from typing import NoReturn

from pdptw_core.common.doubt import STRICT
from pdptw_core.common.errors import OptionError
from pdptw_core.loop.messages import StepResult

_IDLE_SECONDS = 300


def _end() -> NoReturn:
    if hasattr(os, "killpg") and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)  # with any solver that PuLP has started
    os._exit(0)


def main(model: str) -> None:
    """Load the model's code, then carry out steps until stdin closes or none comes for five minutes."""
    answers, lock, idle_since = os.fdopen(os.dup(1), "wb"), threading.Lock(), math.inf
    os.dup2(2, 1)  # what a library prints must not reach the pipe
    os.environ.pop(STRICT, None)  # the parent hears of each doubt, and raises it there
    sys.setswitchinterval(0.0005)

    def send(kind: str, content: object = None) -> None:
        with lock:
            try:
                pickle.dump((kind, content), answers)
                answers.flush()
            except OSError:
                _end()

    def beat() -> None:
        while time.monotonic() < idle_since + _IDLE_SECONDS:
            send("alive")
            time.sleep(0.5)
        _end()

    threading.Thread(target=beat, daemon=True).start()
    from pdptw_core.loop._engine import Engine

    if model == "routes":
        import pdptw_core.loop._route_model  # noqa: F401
        from pdptw_core.loop._warm_up import warm_up

        warm_up(lambda text: send("update", StepResult(notice=text)))
    engine, problem = Engine(), None
    while True:
        idle_since = time.monotonic()
        try:
            work = pickle.load(sys.stdin.buffer)
        except EOFError:
            _end()
        except Exception as error:
            send("unreadable", repr(error))
            _end()
        idle_since = math.inf
        send("begun")
        problem = work.problem or problem  # it is sent only with a run's first step
        left = work.options.finish_by - time.time()
        work = replace(work, problem=problem, elapsed=max(work.elapsed, work.options.time_limit - left))
        try:
            send("done", engine.perform(work, lambda result: send("update", result)))
        except OptionError as error:
            send("refused", str(error))
        except Exception:
            send("failed", traceback.format_exc())
