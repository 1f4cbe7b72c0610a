"""Quicker compiling, by way of Numba's private parts. `jit.py` does without if they have gone."""

from types import SimpleNamespace
from typing import Any

from numba.core import codegen, compiler, types


def without_literals(compiled: Any) -> None:
    """Numba would compile a function again for each constant that another one passes to it."""
    template = compiled.get_call_template
    compiled.get_call_template = lambda arguments, keywords: template(
        tuple(map(types.unliteral, arguments)), keywords
    )


class _LinkOnlyLibrary(codegen.JITCodeLibrary):
    """A helper's code, which is optimised and turned into machine code only inside its kernels.

    Numba would do both at each level of the calls, which was half of the time to compile.
    """

    codegen = SimpleNamespace(set_env=lambda *_: None)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _HelperCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), function.__name__)
        return super().compile_extra(function)


HELPER_OPTIONS = {"no_cpython_wrapper": True, "pipeline_class": _HelperCompiler}


for _owner, _names in (
    (codegen.JITCodeLibrary, "_optimize_functions _optimize_final_module _finalize_final_module"),
    (compiler.Compiler, "compile_extra"),
):
    for _name in _names.split():
        getattr(_owner, _name)  # An override of a method that has gone would fail much later.
