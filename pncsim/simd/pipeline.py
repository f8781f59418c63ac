"""numba's compiler, less the work that no kernel gains from. Importing this loads numba.

By itself it optimises a kernel that only others call, and makes machine code of it, before it does
both again in each caller. Should numba rename these methods, compiling is merely slower.
"""

from typing import Any

from numba.core import config
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """Lightly, as the whole is optimised later; and the wrapper for Python not at all."""
        if any(each.name.startswith("_ZN7cpython") for each in module.functions):
            module.data_layout = self._codegen._data_layout
            return
        settings: Any = config
        usual, settings.OPT = settings.OPT, min(settings.OPT, 1)
        try:
            super()._optimize_functions(module)
        finally:
            settings.OPT = usual


class _InnerLibrary(_Library):
    """It is only ever linked into its callers'."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class Pipeline(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        state, is_inner = self.state, self.state.flags.no_cpython_wrapper
        kind = _InnerLibrary if is_inner else _Library
        state.library = kind(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        if is_inner:  # numba tells compiled functions apart by a builtin, here never called
            state.targetctx = state.targetctx.subtarget(get_executable=lambda *_: [].copy)
        return super().compile_extra(function)
