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
_MEANING_OF_CODE = (
    *("co_code", "co_consts", "co_names", "co_varnames", "co_freevars", "co_cellvars"),
    *("co_argcount", "co_posonlyargcount", "co_kwonlyargcount", "co_flags", "co_exceptiontable"),
)


class _CanonicalPickler(cloudpickle.Pickler):
    """What it writes is only digested, never loaded."""

    def persistent_id(self, value: Any) -> Any:
        if type(value) is str:
            return sys.intern(value)
        if type(value) in (set, frozenset):
            return type(value).__name__, sorted(value, key=digest_of)
        if isinstance(value, CodeType):
            return [getattr(value, name) for name in _MEANING_OF_CODE]
        return None

    def reducer_override(self, value: Any) -> Any:
        reduced = super().reducer_override(value)
        if not (isinstance(value, type) and isinstance(reduced, tuple)):
            return reduced
        maker, arguments, *rest = reduced
        if (
            rest and rest[0]
        ):  # A dataclass writes its defaults, sets among them, into its docstring.
            rest[0] = [{k: v for k, v in part.items() if k != "__doc__"} for part in rest[0]]
        lasting = (a for a in arguments if not (isinstance(a, str) and _CLASS_ID.fullmatch(a)))
        return maker, tuple(lasting), *rest


def digest_of(value: Any) -> bytes:
    _CanonicalPickler(written := io.BytesIO()).dump(value)
    return hashlib.sha256(written.getvalue()).digest()
