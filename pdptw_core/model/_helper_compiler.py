"""Compiles a function that only kernels call no further than they need.

Numba optimises each function with all that it calls, and makes machine code of it, although a caller takes only its
LLVM code and does both again. With helpers eight deep, that was most of the compilation.
This leans on Numba's inner workings. `tests/model/test_compilation.py` shows when they change.
"""

from __future__ import annotations

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _ForLinkingOnly(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """That is done once, in the kernel."""

    def _finalize_final_module(self) -> None:
        """The engine gets the variables, which Numba looks up, and no function."""
        library: Any = self
        whole = library._final_module
        library._final_module = whole.clone()
        for function in library._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()
        self._in_the_engine = library._final_module
        library._final_module = whole


class HelperCompiler(Compiler):
    """A `pipeline_class` for Numba."""

    def __init__(self, typingctx: Any, targetctx: Any, library: Any, *others: Any) -> None:
        super().__init__(typingctx, targetctx, library or _ForLinkingOnly(targetctx.codegen(), "helper"), *others)
