"""Turn inner kernels into machine code once, as part of the function that Python calls.

Numba optimises every function together with all that it calls, and generates machine code for the
lot. A kernel five layers down goes through that six times, although only the last copy ever runs.
An inner kernel that is compiled by `InnerCompiler` stays as LLVM's intermediate code until then.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typed_passes import NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes


class _Library(JITCodeLibrary):  # type: ignore[misc]
    """A function that Python calls, with private copies of all the kernels that it reaches."""

    def _optimize_final_module(self) -> None:
        # Numba numbers its symbols afresh in each process, so in code from the cache one name can
        # mean two kernels. Private copies cannot be confused, and vanish once they are inlined.
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr and function.name.startswith("_ZN"):
                function.linkage = "internal"
        super()._optimize_final_module()

    def _optimize_functions(self, module: Any) -> None:
        """As Numba's, but without building a set of passes for each mere declaration."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _Unlinked(_Library):
    """One function's intermediate code, and the libraries of the functions that it calls."""

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """This function with all that it reaches, for a caller that does get machine code."""
        reached: dict[Any, None] = {}
        self._reach(reached)
        module = llvm.parse_assembly(str(self._codegen._create_empty_module(self.name)))
        own = [each._final_module for each in reached if isinstance(each, _Unlinked)]
        # Numba's own come last, because only what is already called is taken from them.
        rest = [
            each._get_module_for_linking() for each in reached if not isinstance(each, _Unlinked)
        ]
        for part in own + rest:
            module.link_in(part, preserve=True)
        for function in module.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = "linkonce_odr"  # Other callees may bring their copies of it.
        return module

    def _reach(self, reached: dict[Any, None]) -> None:
        reached[self] = None
        for library in self._linking_libraries:
            if not isinstance(library, _Unlinked):
                reached[library] = None
            elif library not in reached:
                library._reach(reached)

    # Numba asks where the machine code is and gives it an environment, for calls from Python.

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> "_Unlinked":
        return self

    def set_env(self, name: str, environment: object) -> None:
        pass


class EntryCompiler(Compiler):  # type: ignore[misc]
    """The `pipeline_class` of a function that Python calls."""

    library = _Library

    def define_pipelines(self) -> Any:
        state = self.state
        state.library = self.library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        (pipeline,) = super().define_pipelines()
        if not state.flags.nrt:  # These serve array expressions and comprehensions, which allocate.
            idle = NopythonRewrites, InlineClosureLikes
            pipeline.passes = [each for each in pipeline.passes if each[0] not in idle]
            pipeline.finalize()
        return [pipeline]


class InnerCompiler(EntryCompiler):
    """The `pipeline_class` of a kernel that only other kernels call."""

    library = _Unlinked
