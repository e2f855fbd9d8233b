"""The solver's process. Steps come on stdin, and answers go to stdout.

Only the main thread reads stdin, and only between steps: on Windows, importing SciPy hangs while another thread reads
a pipe. The process cannot outlive its parent, however that dies, since the next sign of life then fails to be sent.
"""

from __future__ import annotations

import gc
import math
import os
import pickle
import sys
import threading
import time
import traceback
from dataclasses import replace

from pdptw_core.common.children import end_own_family, found_a_family
from pdptw_core.common.doubt import STRICT
from pdptw_core.common.errors import OptionError
from pdptw_core.loop.messages import StepResult

_IDLE_SECONDS = 300
_OBJECTS_WHILE_LOADING = 500_000
"""Between two collections. What the libraries make as they load is no garbage, and is left alone afterwards too."""


def main(model: str, _name_in_process_lists: str) -> None:
    """Load the model's code, then carry out steps until stdin closes or none comes for five minutes."""
    found_a_family()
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
                end_own_family()

    def beat() -> None:
        while time.monotonic() < idle_since + _IDLE_SECONDS:
            send("alive")
            time.sleep(0.5)
        end_own_family()

    threading.Thread(target=beat, daemon=True).start()
    readiness, problem, usual = None, None, gc.get_threshold()
    gc.set_threshold(_OBJECTS_WHILE_LOADING)
    if model == "routes":
        from pdptw_core.loop.compiling import Group, hand_out

        hand_out([Group.SEARCH])  # it takes longest, so it does not wait for the imports
        import pdptw_core.loop._route_model  # noqa: F401
        from pdptw_core.loop._readiness import Readiness

        readiness = Readiness(lambda text: send("update", StepResult(notice=text)))
    from pdptw_core.loop._engine import Engine

    engine = Engine(readiness.may_begin) if readiness else Engine()
    gc.freeze()
    gc.set_threshold(*usual)
    while True:
        idle_since = time.monotonic()
        try:
            work = pickle.load(sys.stdin.buffer)
        except EOFError:
            end_own_family()
        except Exception as error:
            send("unreadable", repr(error))
            end_own_family()
        idle_since = math.inf
        problem = work.problem or problem  # it is sent only with a run's first step
        work = replace(work, problem=problem)
        try:
            if readiness:
                readiness.prepare_for(work)
            send("begun")
            left = work.options.finish_by - time.time()
            work = replace(work, elapsed=max(work.elapsed, work.options.time_limit - left))
            send("done", engine.perform(work, lambda result: send("update", result)))
        except OptionError as error:
            send("refused", str(error))
        except Exception:
            send("failed", traceback.format_exc())
