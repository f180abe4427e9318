"""Shorter compile times: Numba's compiler, without the work whose result nothing uses."""

import gc
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

ENVIRONMENT = "_ZN08NumbaEnv"  # How the name of a function's pointer to its Python objects begins.


class _LinkedOnly(JITCodeLibrary):  # type: ignore[misc]
    """A library whose LLVM code is linked into its callers, and never made into machine code on its own."""

    _final_module: Any

    def _optimize_final_module(self) -> None:
        """Leave the optimising to the callers."""

    def _finalize_final_module(self) -> None:
        """Keep the code for the callers, and compile a stub with only the environments' pointers, which Numba sets."""
        self._finalize_dynamic_globals()
        self._finalized = True
        self._get_module_for_linking()
        stub = self._codegen._create_empty_module(self.name)
        for variable in self._final_module.global_variables:
            if variable.name.startswith(ENVIRONMENT):
                pointer = ir.GlobalVariable(stub, ir.IntType(8).as_pointer(), variable.name)
                pointer.linkage = "common"
                pointer.initializer = pointer.value_type(None)
        self._final_module = llvm.parse_assembly(str(stub))
        super()._finalize_final_module()


class KernelCompiler(Compiler):  # type: ignore[misc]
    """The compiler for kernels that Python calls."""

    def compile_extra(self, function: Any) -> Any:
        """Compile with the garbage collector off, since it would walk the compiler's many objects again and again."""
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


class CalleeCompiler(KernelCompiler):
    """The compiler for kernels that only other kernels call. Each caller links in their code, and optimises the whole.

    Numba would first optimise each with all that it calls, and make machine code of that, at every level of calls.
    """

    def compile_extra(self, function: Any) -> Any:
        """Compile into a library that is only linked."""
        self.state.library = _LinkedOnly(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)
