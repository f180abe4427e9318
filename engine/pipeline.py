"""Numba's compiler, less the work whose result nothing uses."""

import gc
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

ENVIRONMENT = "_ZN08NumbaEnv"  # How the name of a function's pointer to its Python objects begins.


class _LinkedOnly(JITCodeLibrary):  # type: ignore[misc]
    _final_module: Any

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Callers get the code. Only the environments' pointers are made real, since Numba goes on to set them."""
        self._finalize_dynamic_globals()
        self._finalized = True
        self._get_module_for_linking()
        stub = self._codegen._create_empty_module(self.name)
        for variable in self._final_module.global_variables:
            if variable.name.startswith(ENVIRONMENT):
                pointer = ir.GlobalVariable(stub, ir.IntType(8).as_pointer(), variable.name)
                pointer.linkage, pointer.initializer = "common", pointer.value_type(None)
        self._final_module = llvm.parse_assembly(str(stub))
        super()._finalize_final_module()


class KernelCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        """The garbage collector waits, since it would walk the compiler's many objects again and again."""
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


class CalleeCompiler(KernelCompiler):
    """For what only other kernels call. Each of them links in its LLVM code, and optimises the whole.

    Numba would first optimise it with all that it calls, and make machine code of that, at every level of calls.
    """

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LinkedOnly(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)
