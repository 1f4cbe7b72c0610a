"""The memos and stored lists of a list search as plain data, and back."""

from collections import deque
from typing import Any

import numpy as np

from cutsolver.io.checkpoints import require
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.search.lists.joining import Sets, Target
from cutsolver.search.lists.joins import Join
from cutsolver.search.lists.memo import Memo
from cutsolver.search.lists.regions import StoredList

LAYOUT = 1
"""Raise it whenever a memo changes its meaning. An older search then starts from its bound."""


def _sets(words: Ints, values: Floats, used: list[int], width: int) -> Sets:
    masks = np.zeros((len(values), width), np.int64)
    masks[:, used] = words
    return Sets(masks, values)


# Stored files hold these keys, so they must stay as they are if a class is renamed.
_KEYS: dict[type, str] = {Target: "Target", Join: "Join", StoredList: "StoredList"}
_KINDS: dict[str, Any] = {key: kind for kind, key in _KEYS.items()} | {"Sets": _sets}


def plain(value: Any) -> Any:
    if isinstance(value, Sets):  # A region's sets fill only some of the words.
        used = [word for word, column in enumerate(value.masks.T) if column.any()]
        fields = value.masks[:, used], value.values, used, value.masks.shape[1]
        return {"kind": "Sets", "fields": list(fields)}
    if type(value) in _KEYS:
        parts = vars(value).values() if isinstance(value, Target) else value
        return {"kind": _KEYS[type(value)], "fields": list(map(plain, parts))}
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
