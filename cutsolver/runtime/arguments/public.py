"""What every public function does at its boundary."""

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ParamSpec, TypeVar, get_args

from cutsolver.runtime.errors import InputError, unknown
from cutsolver.runtime.stored_names import PACKAGE
from cutsolver.runtime.wording import for_the_caller

_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")
_Function = TypeVar("_Function", bound=Callable[..., Any])


class Placeholder(str):
    """A default that is no value, but says in a signature what holds without the keyword."""

    def __repr__(self) -> str:
        return f"<{self}>"


UNCHANGED = Placeholder("unchanged")


def public(function: Callable[_Arguments, _Answer]) -> Callable[_Arguments, _Answer]:
    """Refuse a misspelt keyword with the nearest one, and word each error for the caller."""
    signature = inspect.signature(spelt_out()(function))
    takes_any = any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values())
    known = [name for name in signature.parameters if name not in ("self", "cls")]

    @functools.wraps(function)
    def checked(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Answer:
        misspelt = keywords.keys() - signature.parameters.keys()
        if misspelt and not takes_any:
            raise unknown("option", min(misspelt), known)
        try:
            return function(*arguments, **keywords)
        except InputError as error:
            error.args = (for_the_caller(str(error)),)
            raise

    vars(checked)["__signature__"] = signature
    checked.__module__ = PACKAGE
    return checked


def spelt_out(
    defaults: Mapping[str, Any] | None = None, otherwise: Any = None
) -> Callable[[_Function], _Function]:
    """Show each key of a function's `**keywords: Unpack[...]` in its signature, for `help`.

    A keyword is shown with its value in `defaults`, or else with `otherwise`.
    """

    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)
        *named, last = signature.parameters.values()
        if last.kind is last.VAR_KEYWORD and get_args(last.annotation):
            (typed,) = get_args(last.annotation)
            for name, annotation in typed.__annotations__.items():
                default = (defaults or {}).get(name, otherwise)
                named.append(
                    inspect.Parameter(
                        name, last.KEYWORD_ONLY, default=default, annotation=annotation
                    )
                )
            vars(function)["__signature__"] = signature.replace(parameters=named)
        return function

    return decorate


def picked(arguments: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """Of a function's `locals()`, the keywords that it passes on."""
    return {name: arguments[name] for name in names}
