"""What every public function does at its boundary."""

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ParamSpec, TypeVar, get_args

from cutsolver.errors import InputError, unknown
from cutsolver.wording import for_the_caller

_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")


def public(function: Callable[_Arguments, _Answer]) -> Callable[_Arguments, _Answer]:
    """Refuse a misspelt keyword with the nearest one, and word each error for the caller."""
    signature = _spelt_out(inspect.signature(function))
    takes_any = any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values())

    @functools.wraps(function)
    def checked(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Answer:
        for name in () if takes_any else keywords.keys() - signature.parameters.keys():
            raise unknown("option", name, signature.parameters)
        try:
            return function(*arguments, **keywords)
        except InputError as error:
            error.args = (for_the_caller(str(error)),)
            raise

    vars(checked)["__signature__"] = signature
    return checked


def picked(arguments: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """Of a function's `locals()`, the keywords that it passes on."""
    return {name: arguments[name] for name in names}


def _spelt_out(signature: inspect.Signature) -> inspect.Signature:
    """With each key of a final `**options: Unpack[...]` as a keyword, for `help` and notebooks."""
    parameters = list(signature.parameters.values())
    last = parameters.pop()
    if last.kind is not last.VAR_KEYWORD or not get_args(last.annotation):
        return signature
    keys = get_args(last.annotation)[0].__annotations__
    more = (
        last.replace(name=k, kind=last.KEYWORD_ONLY, default=..., annotation=keys[k]) for k in keys
    )
    return signature.replace(parameters=[*parameters, *more])
