"""The memos and stored lists of a list search as plain data for a checkpoint, and back.

An object becomes {"kind": its key, "fields": its fields in order}. Stored files hold both the keys
and that order, so neither may change when a class or a field is renamed.
"""

from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from cutsolver.io.checkpoints import require
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.search.lists.joining import SetList, Target
from cutsolver.search.lists.joins import Join
from cutsolver.search.lists.list_store import StoredList
from cutsolver.search.lists.memo import Memo

LAYOUT = 1
"""Raise it whenever a memo changes its meaning. An older search then starts from its bound."""


def encoded(value: Any) -> Any:
    """A memo, or anything in one, as dictionaries, lists, numbers and arrays."""
    if isinstance(value, SetList):
        return _encoded_sets(value)
    if isinstance(value, Target):
        return _record("Target", (value.threshold, value.eager))
    if isinstance(value, Join):
        return _record("Join", value)
    if isinstance(value, StoredList):
        return _record("StoredList", value)
    if isinstance(value, tuple):
        return _record("tuple", value)
    if isinstance(value, dict):
        return {name: encoded(entry) for name, entry in value.items()}
    if isinstance(value, list | deque):
        return [encoded(entry) for entry in value]
    return value


def decoded(value: Any) -> Any:
    """The inverse of `encoded`. Every dictionary comes back as a memo."""
    if isinstance(value, list):
        return [decoded(entry) for entry in value]
    if not isinstance(value, dict):
        return value
    if "kind" not in value:
        return Memo({name: decoded(entry) for name, entry in value.items()})
    fields = [decoded(field) for field in value["fields"]]
    return _BUILDERS[value["kind"]](*fields)


def _record(kind: str, fields: Iterable[Any]) -> dict[str, Any]:
    return {"kind": kind, "fields": [encoded(field) for field in fields]}


def _encoded_sets(sets: SetList) -> dict[str, Any]:
    """A region's sets fill only some of the masks' words, so the others are left out."""
    used_words = [word for word, column in enumerate(sets.masks.T) if column.any()]
    word_count = sets.masks.shape[1]
    return _record("Sets", (sets.masks[:, used_words], sets.values, used_words, word_count))


def _decoded_sets(columns: Ints, values: Floats, used_words: list[int], word_count: int) -> SetList:
    masks = np.zeros((len(values), word_count), np.int64)
    masks[:, used_words] = columns
    return SetList(masks, values)


def _decoded_join(*fields: Any) -> Join:
    """The kernel checks no index, so a damaged file must be refused here."""
    join = Join(*fields)
    require(0 <= join.spans.min() <= join.spans.max() <= len(join.sets), "a span is out of range")
    return join


_BUILDERS: dict[str, Callable[..., Any]] = {
    "Sets": _decoded_sets,
    "Target": Target,
    "Join": _decoded_join,
    "StoredList": StoredList,
    "tuple": lambda *fields: fields,
}
