"""Quicker compiling, by way of Numba's private parts. `jit.py` does without if they have gone."""

from types import SimpleNamespace
from typing import Any

from numba.core import codegen, compiler, types


def without_literals(compiled: Any) -> None:
    """Have a compiled function treat a constant argument as any other value of its type.

    Numba would compile it again for each constant that another function passes to it.
    """
    get_call_template = compiled.get_call_template

    def for_plain_types(arguments: Any, keywords: Any) -> Any:
        plain_types = tuple(types.unliteral(kind) for kind in arguments)
        return get_call_template(plain_types, keywords)

    compiled.get_call_template = for_plain_types


class _LinkOnlyLibrary(codegen.JITCodeLibrary):
    """A helper's code, which is optimised and turned into machine code only inside its kernels.

    Numba would do both at each level of the calls, which about doubles the time to compile.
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
    """Numba's usual pipeline, which puts its code into a `_LinkOnlyLibrary`."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), function.__name__)
        return super().compile_extra(function)


HELPER_OPTIONS = {"no_cpython_wrapper": True, "pipeline_class": _HelperCompiler}


# These raise AttributeError now if Numba has dropped a method that we override. Otherwise the
# failure would come much later, when `jit.py` can no longer fall back.
_OVERRIDDEN = (
    codegen.JITCodeLibrary._optimize_functions,
    codegen.JITCodeLibrary._optimize_final_module,
    codegen.JITCodeLibrary._finalize_final_module,
    compiler.Compiler.compile_extra,
)
