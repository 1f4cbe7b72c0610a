"""What the sentences of an explanation share."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from cutsolver.model.instance import Instance
from cutsolver.model.network.naming import link_name
from cutsolver.model.results.explanation import Explanation

_MOST_LISTED = 5
"""In one sentence."""
_MOST_ITEMS = 60
"""Under one heading. More would scroll the verdict off the screen."""


def extended(why: Explanation, *sentences: str, **fields: Any) -> Explanation:
    """The explanation with further sentences, and with some fields set."""
    return replace(why, sentences=(*why.sentences, *sentences), **fields)


def sentence(text: str) -> str:
    """The text with a capital letter and a full stop."""
    return f"{text[0].upper()}{text[1:]}."


def items(texts: Sequence[str]) -> list[str]:
    """An indented sentence for each of the first texts, to stand under a heading."""
    lines = [f"  {sentence(text)}" for text in texts[:_MOST_ITEMS]]
    if len(texts) > _MOST_ITEMS:
        lines.append(f"  ... and {len(texts) - _MOST_ITEMS:,} more, which the JSON document has.")
    return lines


def listing(names: Sequence[str]) -> str:
    """Such as "a, b and c". The end of a long list is only counted."""
    shown = list(names[:_MOST_LISTED])
    if len(names) > _MOST_LISTED:
        shown.append(f"{len(names) - _MOST_LISTED:,} more")
    if len(shown) < 2:
        return "".join(shown)
    return f"{', '.join(shown[:-1])} and {shown[-1]}"


def link_listing(instance: Instance, links: Sequence[int]) -> str:
    return listing([link_name(instance, link) for link in links])
