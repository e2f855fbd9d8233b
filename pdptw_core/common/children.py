"""Child processes that Ctrl-C does not reach, and that end with all their own children, on any system.

Such a *family* is a process group, or on Windows a job object. Its head calls `found_a_family` first.
"""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

APART: dict[str, Any] = {"start_new_session": True}
"""The arguments of `Popen` for the head of a family."""
if sys.platform == "win32":
    APART = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}


def python_calling(function: str, *arguments: str) -> list[str]:
    """The command that calls `package.module.function` of this very installation, whatever the working folder."""
    module, _, name = function.rpartition(".")
    root = str(Path(__file__).parents[2])
    code = f"import sys; sys.path.append({root!a}); import {module} as module; module.{name}(*sys.argv[1:])"
    return [sys.executable, "-P", "-c", code, *arguments]


def found_a_family() -> None:
    """On Windows, all that this process starts from now on ends when it does, however it ends."""
    if sys.platform == "win32":
        import win32api
        import win32job

        job = win32job.CreateJobObject(None, "")
        limits = win32job.QueryInformationJobObject(job, win32job.JobObjectExtendedLimitInformation)
        limits["BasicLimitInformation"]["LimitFlags"] = win32job.JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
        win32job.SetInformationJobObject(job, win32job.JobObjectExtendedLimitInformation, limits)
        win32job.AssignProcessToJobObject(job, win32api.GetCurrentProcess())
        job.Detach()  # the handle then stays open for as long as the process lives


def end_own_family() -> NoReturn:
    if sys.platform != "win32" and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)
    os._exit(1)


def end_family(head: subprocess.Popen[Any]) -> None:
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(head.pid, signal.SIGKILL)
    head.kill()
    head.wait()


def wait_until_stdin_closes() -> None:
    """Windows only looks at the pipe: while a thread is reading from it there, importing NumPy hangs."""
    if sys.platform == "win32":
        import msvcrt

        import pywintypes
        import win32pipe

        with suppress(pywintypes.error):
            while True:
                win32pipe.PeekNamedPipe(msvcrt.get_osfhandle(0), 0)
                time.sleep(0.2)
    else:
        os.read(0, 1)


def end_with_the_parent() -> None:
    """Head a family that ends when stdin closes. The parent holds that pipe, so it closes however the parent dies."""

    def watch() -> None:
        wait_until_stdin_closes()
        end_own_family()

    found_a_family()
    threading.Thread(target=watch, daemon=True).start()


def run_tied(*command: str) -> NoReturn:
    """The main of a process that runs a program, and ends it with the parent. Its status is the program's."""
    end_with_the_parent()
    os._exit(min(255, abs(subprocess.call(command, stdin=subprocess.DEVNULL))))


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1
