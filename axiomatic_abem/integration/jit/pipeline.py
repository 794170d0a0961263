"""Numba's compiler, without the work that kernels do not need."""

from types import SimpleNamespace
from typing import Any

from llvmlite import binding as llvm
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, Flags
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

_IDLE_PASSES = ("inline_closure_likes", "nopython_rewrites")  # Kernels have neither closures nor array expressions.


def _unsigned(kind: Any) -> Any:
    if isinstance(kind, types.BaseTuple):
        return types.BaseTuple.from_types([*map(_unsigned, kind)])
    return types.uintp if isinstance(kind, types.Integer) else kind


def _without_wrapping(signature: Any) -> Any:
    array, index, *value = signature.args
    return signature.replace(args=(array, _unsigned(index), *value)) if isinstance(array, types.Array) else signature


class _Lower(Lower):  # type: ignore[misc]
    """Indices of arrays are taken as unsigned, so that no access tests for a negative one."""

    def lower_getitem(self, kind: Any, expression: Any, value: Any, index: Any, signature: Any) -> Any:
        return super().lower_getitem(kind, expression, value, index, _without_wrapping(signature))

    def lower_setitem(self, target: Any, index: Any, value: Any, signature: Any) -> Any:
        return super().lower_setitem(target, index, value, _without_wrapping(signature))


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):  # type: ignore[misc]
    _name, lowering_class = "kernel_lowering", _Lower


class _Module(JITCodeLibrary):  # type: ignore[misc]
    """It is optimised once, as a whole. Kernels say with lanes what is to be vectorised, so LLVM need not search."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = "internal"  # Then unused arguments are not passed.
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization = tuning.loop_unrolling = False
        passes = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes.getModulePassManager().run(self._final_module, passes)


class _Part(_Module):
    """Numba would make machine code of each function, and again inside each caller. Only the last time counts."""

    @property
    def codegen(self) -> object:
        """Numba asks for it to tie the machine code to Python's objects. There is neither."""
        return SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _SeparatePart(_Part):
    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration:
                function.attributes.add("noinline")
        super().add_ir_module(module)


class _Flags(Flags):  # type: ignore[misc]
    """Numba looks its options up in a cache for each arithmetic operation. Only those that are set need comparing."""

    def __hash__(self) -> int:
        return len(self._values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Flags) and self._values == other._values


class ForKernels(Compiler):  # type: ignore[misc]
    library_class = _Module

    def define_pipelines(self) -> Any:
        (manager,) = super().define_pipelines()
        needed = [(step, name) for step, name in manager.passes if step.name() not in _IDLE_PASSES]
        manager.passes = [(_Lowering if step is NativeLowering else step, name) for step, name in needed]
        manager.finalize()
        return [manager]

    def compile_extra(self, function: Any) -> Any:
        self.state.flags = _Flags(self.state.flags)
        self.state.library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class ForParts(ForKernels):
    library_class = _Part


class ForSeparateParts(ForKernels):
    library_class = _SeparatePart
