"""numba pipelines that spare the compiler work which changes no machine code.

numba optimises every function and emits its machine code, and then does both again inside each
caller. Only the caller's copy ever runs, so the pipeline for functions that only kernels call stops
before the first round. Kernels themselves skip the passes that have nothing to do in them. Both
lean on numba's internals: a release outside the tested range gets the ordinary pipeline.
"""

import operator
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
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout


class _InnerLibrary(_KernelLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelPipeline(Compiler):
    library: Any = _KernelLibrary

    def define_pipelines(self) -> Any:
        (passes,) = super().define_pipelines()  # type: ignore[no-untyped-call]
        passes.add_pass_after(_ChooseInline, untyped_passes.IRProcessing)
        passes.passes = [row for row in passes.passes if row[0] not in _UNUSED]
        passes.finalize()
        return [passes]

    def compile_extra(self, func: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)  # type: ignore[no-untyped-call]


class _InnerPipeline(_KernelPipeline):
    library = _InnerLibrary

    def compile_extra(self, func: Any) -> Any:
        # The context is this compilation's own copy. numba uses the executable only as a key,
        # which must be a built-in function that is unlike any other.
        self.state.targetctx.get_executable = lambda *_: object().__sizeof__
        return super().compile_extra(func)


def pipeline(inner: bool = True) -> type[Compiler]:
    first, last = TESTED
    if not first <= numba.version_info.short <= last:
        return Compiler
    return _InnerPipeline if inner else _KernelPipeline
