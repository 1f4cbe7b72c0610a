"""What every public function does at its boundary."""

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ParamSpec, TypeVar, get_args

from cutsolver.errors import InputError, unknown
from cutsolver.stored_names import PACKAGE
from cutsolver.wording import for_the_caller

_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")
_Function = TypeVar("_Function", bound=Callable[..., Any])


class _Unchanged:
    def __repr__(self) -> str:
        return "<unchanged>"


UNCHANGED = _Unchanged()
"""What a signature shows for a keyword whose absence keeps the present value."""


def public(function: Callable[_Arguments, _Answer]) -> Callable[_Arguments, _Answer]:
    """Refuse a misspelt keyword with the nearest one, and word each error for the caller."""
    signature = _with_keywords(inspect.signature(function), ...)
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


def spelt_out(default: Any = None) -> Callable[[_Function], _Function]:
    """Show each key of a function's `**keywords: Unpack[...]` in its signature, with a default."""

    def decorate(function: _Function) -> _Function:
        vars(function)["__signature__"] = _with_keywords(inspect.signature(function), default)
        return function

    return decorate


def picked(arguments: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """Of a function's `locals()`, the keywords that it passes on."""
    return {name: arguments[name] for name in names}


def _with_keywords(signature: inspect.Signature, default: Any) -> inspect.Signature:
    """With each key of a final `**options: Unpack[...]` as a keyword, for `help` and notebooks."""
    parameters = list(signature.parameters.values())
    last = parameters.pop()
    if last.kind is not last.VAR_KEYWORD or not get_args(last.annotation):
        return signature
    keys = get_args(last.annotation)[0].__annotations__
    more = (
        inspect.Parameter(name, last.KEYWORD_ONLY, default=default, annotation=annotation)
        for name, annotation in keys.items()
    )
    return signature.replace(parameters=[*parameters, *more])
