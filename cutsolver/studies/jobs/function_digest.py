"""A digest of a function and of all that it refers to, which is the same in every process.

A pickle is not: it holds sets in the order of their hashes, a random id for each class, the place
of the code in its file, and back-references wherever Python happens to share a string.
"""

import hashlib
import io
import re
import sys
from types import CodeType
from typing import Any

import cloudpickle

_CLASS_ID = re.compile("[0-9a-f]{32}")
"""The random id that cloudpickle gives to a class."""
_MEANING_OF_CODE = (
    "co_code",
    "co_consts",
    "co_names",
    "co_varnames",
    "co_freevars",
    "co_cellvars",
    "co_argcount",
    "co_posonlyargcount",
    "co_kwonlyargcount",
    "co_flags",
    "co_exceptiontable",
)
"""The attributes of a code object that say what it does, and not where it was written."""


def digest_of(value: Any) -> bytes:
    """The SHA-256 of a canonical pickle. Stored jobs are found by it, so it must not change."""
    written = io.BytesIO()
    _CanonicalPickler(written).dump(value)
    return hashlib.sha256(written.getvalue()).digest()


class _CanonicalPickler(cloudpickle.Pickler):
    """A pickler that leaves out what differs between processes. Its output is never loaded."""

    def persistent_id(self, value: Any) -> Any:
        """What is written in place of `value`, or None to write it as usual."""
        if type(value) is str:
            return sys.intern(value)
        if type(value) in (set, frozenset):
            return type(value).__name__, sorted(value, key=digest_of)
        if isinstance(value, CodeType):
            return [getattr(value, name) for name in _MEANING_OF_CODE]
        return None

    def reducer_override(self, value: Any) -> Any:
        """Cloudpickle's recipe for a class, without the class's id and docstring."""
        recipe = super().reducer_override(value)
        if not (isinstance(value, type) and isinstance(recipe, tuple)):
            return recipe
        maker, arguments, *rest = recipe
        state = rest[0] if rest else None
        if state:
            # A dataclass writes its defaults, sets among them, into its docstring.
            rest[0] = [_without_docstring(attributes) for attributes in state]
        lasting = tuple(argument for argument in arguments if not _is_class_id(argument))
        return maker, lasting, *rest


def _without_docstring(attributes: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in attributes.items() if name != "__doc__"}


def _is_class_id(argument: Any) -> bool:
    return isinstance(argument, str) and _CLASS_ID.fullmatch(argument) is not None
