"""Numba's compiler, less the work whose outcome is never used. The code of a kernel is optimised as usual."""

from typing import Any

from llvmlite import binding as llvm
from numba.core import codegen, compiler


class _KernelLibrary(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Numba sets up its passes anew for every function, even for those that are merely declared."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _InnerLibrary(_KernelLibrary):
    def _finalize_final_module(self) -> None:
        """Callers link in the optimised IR, so no machine code is needed: only the variables that numba then sets."""
        self._finalize_dynamic_globals()
        variables = [one for one in self._final_module.global_variables if one.linkage == llvm.Linkage.common]
        stub = llvm.parse_assembly("\n".join(map(str, variables)))
        stub.triple, stub.data_layout = self._final_module.triple, self._final_module.data_layout
        self._codegen._add_module(stub)
        self._codegen._engine.finalize_object()
        self._finalized = True


class KernelCompiler(compiler.Compiler):
    library_class = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class InnerCompiler(KernelCompiler):
    library_class = _InnerLibrary
