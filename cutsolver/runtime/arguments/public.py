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
    """The decorator of every public function.

    It refuses a misspelt keyword and offers the nearest one, words each InputError for the caller,
    and has the function pickled as a member of the package itself.
    """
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
        if last.kind is not last.VAR_KEYWORD or not get_args(last.annotation):
            return function
        (typed_dict,) = get_args(last.annotation)
        for name, annotation in typed_dict.__annotations__.items():
            default = (defaults or {}).get(name, otherwise)
            keyword = inspect.Parameter(
                name, last.KEYWORD_ONLY, default=default, annotation=annotation
            )
            named.append(keyword)
        vars(function)["__signature__"] = signature.replace(parameters=named)
        return function

    return decorate


def picked(arguments: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """The named entries of a function's `locals()`, to pass on as keywords."""
    return {name: arguments[name] for name in names}
