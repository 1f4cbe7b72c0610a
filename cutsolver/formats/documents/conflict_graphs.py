"""Conflict graphs in the format of the second DIMACS challenge."""

import re

import numpy as np

from cutsolver.formats.options import Fields
from cutsolver.network.conflicts import conflict_fields, limit_vertices
from cutsolver.support import validation
from cutsolver.support.errors import InputError, quote, warn

DIMACS = re.compile(r"(?:[ \t]*(?:[c%#].*)?\n)*+[ \t]*p\s+(edges?|col)\s")


def dimacs_fields(text: str) -> Fields:
    """`p edge VERTICES EDGES`, then `e U V` for each edge and `n V WEIGHT` for any weight."""
    count, stated, ends, unused = -1, 0, [], []
    weights: dict[int, float] = {}
    for line, content in enumerate(text.split("\n"), 1):
        kind, *words = content.split() or ["c"]
        try:
            if kind == "p" and count < 0:
                count, stated = (validation.whole(int(word), "a count") for word in words[1:])
                limit_vertices(count)
            elif kind == "e":
                ends += [_vertex(words[0], count), _vertex(words[1], count)]
                unused += [line] * (len(words) > 2)
            elif kind in ("n", "v") and len(words) == 2:
                weight = validation.number(float(words[1]), "a weight")
                if weights.setdefault(_vertex(words[0], count), weight) != weight:
                    raise InputError(f"vertex {words[0]} has another weight further up")
            elif kind in ("d", "v", "x"):
                unused.append(line)
            elif kind[0] not in "c%#":
                raise ValueError
        except InputError as error:
            raise InputError(f"line {line}: {error}") from None
        except (ValueError, IndexError):
            raise InputError(
                f"line {line}: {quote(content)} is no line of a DIMACS graph"
            ) from None
    if unused:
        warn(f"line {unused[0]}: values other than the vertices' weights are not used")
    fields = conflict_fields(range(1, count + 1), ends)
    # Some files list or count each edge twice.
    if stated not in (listed := len(ends) // 2, 2 * listed, len(fields["matrix"].edges)):
        cause = f"the file states {stated:,} edges, but lists {listed:,}"
        if listed < stated:
            raise InputError(f"{cause}; it may be cut short")
        warn(cause)
    return fields | {"weights": np.array([weights.get(vertex, 1) for vertex in range(count)])}


def _vertex(word: str, count: int) -> int:
    if not 1 <= int(word) <= count:
        raise InputError(f"the vertex {word} is not one of 1 to {count:,}")
    return int(word) - 1
