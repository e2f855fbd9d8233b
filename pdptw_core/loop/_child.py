"""The solver's process. Steps come on stdin, and answers go to stdout.

It ends the moment stdin closes, so it cannot outlive its parent, however that dies.
"""

from __future__ import annotations

import os
import pickle
import queue
import signal
import sys
import threading
import time
import traceback
from dataclasses import replace

from pdptw_core.common.errors import OptionError
from pdptw_core.loop.messages import StepInput, StepResult

_IDLE_SECONDS = 300


def _end() -> None:
    if hasattr(os, "killpg") and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)  # with any solver that PuLP has started
    os._exit(0)


def main(model: str) -> None:
    """Load the model's code, then carry out steps until stdin closes or none comes for five minutes."""
    answers, lock, steps = os.fdopen(os.dup(1), "wb"), threading.Lock(), queue.Queue[StepInput]()
    os.dup2(2, 1)  # what a library prints must not reach the pipe
    sys.setswitchinterval(0.0005)

    def send(kind: str, content: object = None) -> None:
        with lock:
            try:
                pickle.dump((kind, content), answers)
                answers.flush()
            except OSError:
                _end()

    def listen() -> None:
        try:
            while True:
                steps.put(pickle.load(sys.stdin.buffer))
        except EOFError:
            pass
        except Exception as error:
            send("unreadable", repr(error))
        finally:
            _end()

    def beat() -> None:
        while True:
            send("alive")
            time.sleep(1)

    for duty in (listen, beat):
        threading.Thread(target=duty, daemon=True).start()
    from pdptw_core.loop._engine import Engine

    if model == "routes":
        import pdptw_core.loop._route_model  # noqa: F401
        from pdptw_core.loop._warm_up import warm_up

        warm_up(lambda text: send("update", StepResult(notice=text)))
    engine, problem = Engine(), None
    while True:
        try:
            work = steps.get(timeout=_IDLE_SECONDS)
        except queue.Empty:
            return _end()
        send("begun")
        problem = work.problem or problem  # it is sent only with a run's first step
        assert problem is not None
        left = work.options.finish_by - time.time()
        work = replace(work, problem=problem, elapsed=max(work.elapsed, work.options.time_limit - left))
        try:
            send("done", engine.perform(work, lambda result: send("update", result)))
        except OptionError as error:
            send("refused", str(error))
        except Exception:
            send("failed", traceback.format_exc())
