"""The keywords that labels carry as their `problem`, and when two problems are the same.

A fact that no network states has None there. One that varies among the networks is left out.
"""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

from cutsolver.model.network.facts import CELL_FACTS
from cutsolver.model.network.power_budgets import SHORTHANDS
from cutsolver.model.results.result import as_lists
from cutsolver.runtime.errors import InputError, quote

Keywords: TypeAlias = dict[str, Any]

_SAME_KEYWORD = 1e-12
"""Relative. A value given in decibels differs by less from the same one in linear units."""
_OF_CELLS = (*(fact.keyword for fact in CELL_FACTS), "power_budgets", *SHORTHANDS)
"""The keywords that the first labels lack."""


def completed(keywords: Keywords) -> Keywords:
    """The keywords, with None for those of cells if they are from a release that knew none."""
    is_of_matrices = "rows" in keywords
    if is_of_matrices and "power_budgets" not in keywords:
        return dict.fromkeys(_OF_CELLS) | keywords
    return keywords


def is_same_keyword(first: Any, second: Any) -> bool:
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=_SAME_KEYWORD)
    return bool(as_lists(first) == as_lists(second))


def joined_keywords(parts: Sequence[Keywords]) -> Keywords:
    """The keywords of labels that are joined from these parts, which must be of one problem.

    A fact that varies within a part varies in the whole, and may have any value in another part.
    """
    parts = [completed(part) for part in parts]
    joined = {}
    for key in dict.fromkeys(key for part in parts for key in part):
        varies = any(key not in part for part in parts)
        for index, part in enumerate(parts):
            if not _fit_together(parts[0], part, key, varies):
                raise InputError(
                    f"the parts are of different problems: parts[{index}] has "
                    f"{_in_words(part, key)}, but parts[0] has {_in_words(parts[0], key)}"
                )
        if not varies:
            joined[key] = parts[0][key]
    return joined


def _fit_together(first: Keywords, second: Keywords, key: str, varies: bool) -> bool:
    if varies:
        return _is_unstated(first, key) == _is_unstated(second, key)
    return is_same_keyword(first[key], second[key])


def _is_unstated(keywords: Keywords, key: str) -> bool:
    return key in keywords and keywords[key] is None


def _in_words(keywords: Keywords, key: str) -> str:
    return f"{key}={quote(keywords[key])}" if key in keywords else f"its own values of {key}"
