"""Numba's compiler, less the work whose outcome is never used.

All of this is private to numba, and a change there could crash the process. So importing this module fails on a release
that it was not tried with, and `compiling` then does without it.
"""

import contextlib
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import binding as llvm
from numba.core import codegen, compiler, cpu

_TRIED_WITH = ("0.68.",)
_PRIVATE_OPTIONS = {"_nrt", "no_cfunc_wrapper", "no_cpython_wrapper"}
if not (numba.__version__.startswith(_TRIED_WITH) and _PRIVATE_OPTIONS.issubset(dir(cpu.CPUTargetOptions))):
    raise ImportError(f"the internals of numba {numba.__version__} are not those that were tried")

# They serve closures, `with` blocks and other features that kernels do not use, yet each walks all the code.
_IDLE_PASSES = {
    "InlineClosureLikes",
    "InlineInlinables",
    "LiteralPropagationSubPipelinePass",
    "LiteralUnroll",
    "MakeFunctionToJitFunction",
    "WithLifting",
}
_LLVM_OPTIONS = {
    # Partly unrolled loops double the code, and most of ours are too short to gain by it.
    "unroll-max-count": (1, 2**32 - 1),
    # This scheduling is half the work of generating a long kernel, and the processor reorders the code anyway.
    "disable-post-ra": (True, False),
}
"""Our value, and the default. They hold for the whole process, so other people's functions get the default back."""


class _KernelLibrary(codegen.JITCodeLibrary):
    def finalize(self) -> None:
        with contextlib.ExitStack() as stack:
            for name, (ours, default) in _LLVM_OPTIONS.items():
                llvm.set_option("frameden", f"-{name}={ours}")
                stack.callback(llvm.set_option, "frameden", f"-{name}={default}")
            super().finalize()

    def add_ir_module(self, module: Any) -> None:
        """The wrapper that unpacks Python's arguments can be as long as the kernel, and gains nothing by optimising."""
        for function in module.functions if module.name == "wrapper" else ():
            if not function.is_declaration:
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        """Numba sets up its passes anew for every function, even for those that are merely declared."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _InnerLibrary(_KernelLibrary):
    def _optimize_final_module(self) -> None:
        """That is done once it is inlined in a kernel."""

    def _finalize_final_module(self) -> None:
        """Callers link in the IR, so no machine code is needed: only the variables that numba then sets."""
        self._finalize_dynamic_globals()
        variables = [one for one in self._final_module.global_variables if one.linkage == llvm.Linkage.common]
        stub = llvm.parse_assembly("\n".join(map(str, variables)))
        stub.triple, stub.data_layout = self._final_module.triple, self._final_module.data_layout
        self._codegen._add_module(stub)
        self._codegen._engine.finalize_object()
        self._finalized = True


class _KernelCompiler(compiler.Compiler):
    library_class = _KernelLibrary

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._arguments = arguments

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [step for step in pipeline.passes if step[0].__name__ not in _IDLE_PASSES]
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        try:
            self.state.library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
            return super().compile_extra(function)
        except Exception:
            # Numba's own compiler either succeeds, or names what is wrong with the kernel.
            return compiler.Compiler(*self._arguments).compile_extra(function)


class _InnerCompiler(_KernelCompiler):
    library_class = _InnerLibrary


def lean_njit(*, inner: bool, **options: Any) -> Callable[[Any], Any]:
    """In place of `numba.njit`. An `inner` function cannot allocate, nor be called from Python."""
    options |= {"no_cfunc_wrapper": True, "pipeline_class": _InnerCompiler if inner else _KernelCompiler}
    if inner:
        options |= {"_nrt": False, "no_cpython_wrapper": True}
    return lambda function: _without_literals(numba.njit(**options)(function))


def _without_literals(dispatcher: Any) -> Any:
    """Numba would compile a callee anew for each constant that it is given. LLVM folds those in any case."""
    if (typed := getattr(dispatcher, "get_call_template", None)) is not None:
        dispatcher.get_call_template = lambda kinds, named: typed(tuple(map(numba.types.unliteral, kinds)), named)
    return dispatcher
