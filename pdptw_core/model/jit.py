"""How kernels are compiled and where the result is kept.

Kernels allocate nothing: callers own every array. That lets them run without reference counting, which otherwise
costs more than the work when named tuples of arrays are passed around.
"""

from __future__ import annotations

import hashlib
import pickle
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
import numpy as np
from numba.extending import register_jitable

from pdptw_core.common.folders import writable_cache
from pdptw_core.model._helper_compiler import HelperCompiler

F = TypeVar("F", bound=Callable[..., Any])

as_int: Callable[[Any], int] = cast(Any, np.int64)
as_bool: Callable[[Any], bool] = cast(Any, np.bool_)
"""Numba compiles a helper again for each literal and each width of integer that it is given. These prevent that."""

_COMPILED = re.compile(
    rb"^(@kernel|@helper|@seldom|def kernel|class HelperCompiler|def evaluate|def earliest|def cheapest_times)",
    re.MULTILINE,
)
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_OF_HELPERS: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True, "pipeline_class": HelperCompiler}


@cache
def cache_folder() -> Path:
    """A writable folder outside the installation, named after everything that the machine code depends on.

    Numba alone would miss a change in a helper that lives in another file than its caller.
    """
    digest = hashlib.sha256(f"{sys.version}{numba.__version__}{llvmlite.binding.get_host_cpu_name()}".encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        text = source.read_bytes()
        if _COMPILED.search(text):
            digest.update(text + f"{source}{source.stat().st_mtime}".encode())
    return writable_cache("kernels", digest.hexdigest()[:16])


def kernel(function: F) -> F:
    """A function that Python calls. It releases the GIL and is cached on disk."""
    config: Any = numba.config
    usual, config.CACHE_DIR = config.CACHE_DIR, str(cache_folder())
    try:
        return cast(F, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    finally:
        config.CACHE_DIR = usual


def helper(function: F) -> F:
    """A function that only kernels call."""
    return cast(F, numba.njit(**_OF_HELPERS, forceinline=True)(function))


def seldom(function: F) -> F:
    """A helper for rare moves, and for rules that most days lack. It is called, and not inlined."""
    return cast(F, numba.njit(**_OF_HELPERS, forceinline=False)(function))


def also_compiled(*functions: Callable[..., Any], inlined: bool = False) -> None:
    """Let kernels call these plain functions of `pdptw_core.route`."""
    for function in functions:
        register_jitable(**_OF_HELPERS, forceinline=inlined)(function)


def remove_damaged_files() -> None:
    """Numba's files are pickles, and one that was cut short would end every later run."""
    for file in cache_folder().rglob("*.nb[ic]"):
        try:
            with file.open("rb") as content:
                for _ in range(2 if file.suffix == ".nbi" else 1):
                    pickle.load(content)
        except OSError:  # another process is replacing it
            continue
        except Exception:
            for part in file.parent.glob(f"{file.name.partition('.py3')[0]}.py3*"):
                part.unlink(missing_ok=True)
            for marker in cache_folder().glob("*.compiled"):
                marker.unlink(missing_ok=True)
