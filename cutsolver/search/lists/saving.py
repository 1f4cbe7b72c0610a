"""The memos and stored lists of a list search as plain data, and back."""

from collections import deque
from typing import Any

from cutsolver.search.lists.joining import Sets, Target
from cutsolver.search.lists.joins import Join
from cutsolver.search.lists.memo import Memo
from cutsolver.search.lists.regions import StoredList
from cutsolver.state.checkpoint import require

LAYOUT = 1
"""Raise it whenever a memo changes its meaning. An older search then starts from its bound."""

_KINDS: dict[str, Any] = {kind.__name__: kind for kind in (Sets, Target, Join, StoredList)}


def plain(value: Any) -> Any:
    if type(value).__name__ in _KINDS:
        fields = vars(value).values() if isinstance(value, Target) else value
        return {"kind": type(value).__name__, "fields": list(map(plain, fields))}
    if isinstance(value, tuple):
        return {"kind": "tuple", "fields": list(map(plain, value))}
    if isinstance(value, dict):
        return {name: plain(each) for name, each in value.items()}
    return list(map(plain, value)) if isinstance(value, list | deque) else value


def revived(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(revived, value))
    if not isinstance(value, dict):
        return value
    if "kind" not in value:
        return Memo({name: revived(each) for name, each in value.items()})
    fields = map(revived, value["fields"])
    made = tuple(fields) if value["kind"] == "tuple" else _KINDS[value["kind"]](*fields)
    if isinstance(made, Join):
        require(
            0 <= made.spans.min() <= made.spans.max() <= len(made.sets), "a span is out of range"
        )
    return made
