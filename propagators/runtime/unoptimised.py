"""numba pipelines that spare the compiler work which changes no machine code.

numba optimises every function and emits its machine code, and then does both again inside each
caller. Only the caller's copy ever runs, so the pipeline for functions that only kernels call stops
before the first round. Kernels themselves skip the passes that have nothing to do in them. Both
lean on numba's internals. A release outside the tested range gets the ordinary pipeline, and so
does any function that these pipelines fail on.
"""

import operator
from contextlib import suppress
from typing import Any

import numba
from numba.core import compiler_machinery, ir, typed_passes, types, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import intrinsic

TESTED = ((0, 61), (0, 68))  # the first and the last release

# Kernels have no closures and no array expressions.
_UNUSED = (untyped_passes.InlineClosureLikes, typed_passes.NopythonRewrites)

_machinery: Any = compiler_machinery
_intrinsic: Any = intrinsic


def _chooser(replaces: Any) -> Any:
    """Return a function of two numbers that compiles to one comparison and one selection.

    It gives the second number if `replaces(second, first)`, and else the first, as `min` and `max`
    do in Python.
    """

    def choose(typing: Any, first: Any, second: Any) -> Any:
        kind = typing.unify_pairs(*map(types.unliteral, (first, second)))

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            compare = context.get_function(replaces, types.boolean(kind, kind))
            return builder.select(compare(builder, values[::-1]), values[1], values[0])

        return (kind(kind, kind), emit) if isinstance(kind, types.Number) else None

    return _intrinsic(choose)


_CHOOSERS = {"min": _chooser(operator.lt), "max": _chooser(operator.gt)}


class _ChooseInline(compiler_machinery.FunctionPass):
    """Emits `min` and `max` of two numbers in place, where numba links a function for each."""

    _name = "choose_inline"

    def __init__(self) -> None:
        pass

    def run_pass(self, state: Any) -> bool:
        """Point each call of `min` or `max` on two arguments at its chooser."""
        for block in state.func_ir.blocks.values():
            for call in block.find_exprs("call"):
                if call.vararg is not None or call.kws or len(call.args) != 2:
                    continue
                named = state.func_ir._definitions[call.func.name]
                if len(named) == 1 and isinstance(named[0], ir.Global):
                    function = named[0].value
                    if function is min or function is max:
                        named[0].value = _CHOOSERS[function.__name__]
        return True


_machinery.register_pass(mutates_CFG=False, analysis_only=False)(_ChooseInline)


class _KernelLibrary(JITCodeLibrary):
    """Holds a kernel's code, which is optimised once as a whole and not function by function."""

    def _optimize_functions(self, module: Any) -> None:
        """Tell LLVM the machine's data layout, and skip the passes over single functions."""
        module.data_layout = self.codegen._data_layout


class _InnerLibrary(_KernelLibrary):
    """Holds code that is only linked into callers, so it is neither optimised nor emitted."""

    def _optimize_final_module(self) -> None:
        """Leave the optimising to the callers."""

    def _finalize_final_module(self) -> None:
        """Mark the code as complete without emitting machine code."""
        self._finalized = True


class _KernelPipeline(Compiler):
    """Compiles a function that Python calls. numba makes one such object for each compile."""

    library: Any = _KernelLibrary

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)  # type: ignore[no-untyped-call]
        self._arguments = arguments

    def define_pipelines(self) -> Any:
        """Return numba's passes, with `_ChooseInline` added and the unused ones taken out."""
        (passes,) = super().define_pipelines()  # type: ignore[no-untyped-call]
        passes.add_pass_after(_ChooseInline, untyped_passes.IRProcessing)
        passes.passes = [row for row in passes.passes if row[0] not in _UNUSED]
        passes.finalize()
        return [passes]

    def compile_extra(self, func: Any) -> Any:
        """Compile `func`. If that fails, the ordinary pipeline compiles it or raises the error."""
        with suppress(Exception):
            self.state.library = self.library(self.state.targetctx.codegen(), func.__qualname__)
            self.state.library.enable_object_caching()
            return super().compile_extra(func)  # type: ignore[no-untyped-call]
        return Compiler(*self._arguments).compile_extra(func)  # type: ignore[no-untyped-call]


class _InnerPipeline(_KernelPipeline):
    """Compiles a function that only kernels call."""

    library = _InnerLibrary

    def define_pipelines(self) -> Any:
        """Return a kernel's passes, and stop them from asking for the absent machine code."""
        # The context is this compilation's own copy. numba uses the executable only as a key,
        # which must be a built-in function that is unlike any other.
        self.state.targetctx.get_executable = lambda *_: object().__sizeof__
        return super().define_pipelines()


def is_tested() -> bool:
    """Return whether these pipelines have been tested with the installed release of numba."""
    first, last = TESTED
    return bool(first <= numba.version_info.short <= last)


def pipeline(inner: bool = True) -> type[Compiler]:
    """Return the pipeline for a function that only kernels call, or else for a kernel."""
    return _InnerPipeline if inner else _KernelPipeline
