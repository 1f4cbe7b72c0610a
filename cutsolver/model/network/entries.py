"""The check of a mapping that stands for a constraint, a flow or a step of a rate table."""

from collections.abc import Mapping, Sequence
from typing import Any

from cutsolver.runtime.errors import unknown


def require_known_keys(entry: Mapping[str, Any], known: Sequence[str]) -> None:
    for key in entry:
        if key not in known:
            raise unknown("key", key, known)
