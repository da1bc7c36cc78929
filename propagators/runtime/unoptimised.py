"""A numba pipeline for functions that only kernels call.

numba optimises every function and emits its machine code, and then does both again inside each
caller. Only the caller's copy ever runs, so this pipeline stops before the first round. It leans on
numba's internals: a release outside the tested range gets the ordinary pipeline.
"""

from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

TESTED = ((0, 61), (0, 68))  # the first and the last release


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Pipeline(Compiler):
    def compile_extra(self, func: Any) -> Any:
        context = self.state.targetctx
        library = _Library(context.codegen(), func.__qualname__)  # type: ignore[no-untyped-call]
        self.state.library = library
        # The context is this compilation's own copy. numba uses the executable only as a key,
        # which must be a built-in function that is unlike any other.
        context.get_executable = lambda *_: object().__sizeof__
        return super().compile_extra(func)  # type: ignore[no-untyped-call]


def pipeline() -> type[Compiler]:
    first, last = TESTED
    return _Pipeline if first <= numba.version_info.short <= last else Compiler
