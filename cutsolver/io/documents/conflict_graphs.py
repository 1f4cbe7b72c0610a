"""Conflict graphs as text: the formats of the second DIMACS challenge and of METIS."""

import re
from itertools import dropwhile

import numpy as np

from cutsolver.io.options import Fields
from cutsolver.model.network.conflicts import conflict_fields, limit_vertices
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.errors import InputError, located, note, quote, warn

DIMACS = re.compile(r"(?:[ \t]*(?:[c%#].*)?\n)*+[ \t]*p\s+(edges?|col)\s")
METIS = re.compile(
    r"(?:[ \t]*(?:%.*)?\n)*+[ \t]*[1-9]\d{0,8}[ \t]+\d{1,12}"
    r"([ \t]+[01]{1,3}([ \t]+\d)?)?[ \t]*(\n|$)"
)


def dimacs_fields(text: str) -> Fields:
    """`p edge VERTICES EDGES`, then `e U V` for each edge and `n V WEIGHT` for any weight."""
    count, stated, ends, unused = -1, 0, [], []
    weights: dict[int, float] = {}
    geometric = re.search(r"^[ \t]*d\s", text, re.MULTILINE)  # Then a `v` line has coordinates.
    for line, content in enumerate(text.split("\n"), 1):
        kind, *words = content.split() or ["c"]
        try:
            if kind == "p" and count < 0:
                count, stated = (validation.whole(int(word), "a count") for word in words[1:])
                limit_vertices(count)
            elif kind == "e":
                ends += [_vertex(words[0], count), _vertex(words[1], count)]
                unused += [line] * (len(words) > 2)
            elif (kind == "n" or (kind == "v" and not geometric)) and len(words) == 2:
                weight = validation.real(float(words[1]), "a weight")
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


def metis_fields(text: str) -> Fields:
    """`VERTICES EDGES [FORMAT [WEIGHTS]]`, then a line of neighbours for each vertex.

    The digits of FORMAT say whether vertices have sizes, vertices weights, and edges weights.
    """
    lines = [(k, words.split()) for k, words in enumerate(text.split("\n"), 1) if words[:1] != "%"]
    (_, head), *rows = dropwhile(lambda line: not line[1], lines)
    count, stated, code, several = [*map(int, head), 0, 0][:4]
    sized, weighted, step = code // 100, several or code // 10 % 10, 1 + code % 10
    limit_vertices(count)
    if not count - 1 <= len(rows) or any(words for _, words in rows[count:]):
        raise InputError(f"a METIS graph of {count:,} vertices has a line for each, and no more")
    weights, pairs = np.ones(count), set()
    for vertex, (line, words) in enumerate(rows[:count]):
        with located(f"line {line}"):
            if not all(map(str.isdecimal, words)) or len(words) < sized + weighted:
                raise InputError(f"{quote(' '.join(words))} is no line of a METIS graph")
            weights[vertex] = float(words[sized]) if weighted else 1
            pairs |= {(vertex, _vertex(word, count)) for word in words[sized + weighted :: step]}
    for first, second in sorted(pair for pair in pairs if pair[::-1] not in pairs)[:1]:
        raise InputError(f"METIS vertex {first + 1} lists {second + 1}, which does not list it")
    if len(pairs) != 2 * stated:
        raise InputError(f"the METIS graph states {stated:,} edges, but lists {len(pairs) // 2:,}")
    note("this is read as a METIS graph")
    if sized or weighted > 1 or step > 1:
        warn("values other than the vertices' first weights are not used")
    return conflict_fields(range(1, count + 1), list(pairs)) | {"weights": weights}


def _vertex(word: str, count: int) -> int:
    if not 1 <= int(word) <= count:
        raise InputError(f"the vertex {word} is not one of 1 to {count:,}")
    return int(word) - 1
