"""Conflict graphs as text: the formats of the second DIMACS challenge and of METIS."""

import re
from itertools import dropwhile

import numpy as np

from cutsolver.io.fields.draft import Draft
from cutsolver.io.options import Fields, ReadOptions
from cutsolver.model.network.conflicts import conflict_fields, limit_vertices
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.errors import InputError, located, note, quote, warn

# Each matches any comments, and then the line that gives the numbers of vertices and edges.
_DIMACS = re.compile(r"(?:[ \t]*(?:[c%#].*)?\n)*+[ \t]*p\s+(edges?|col)\s")
_METIS = re.compile(
    r"(?:[ \t]*(?:%.*)?\n)*+[ \t]*[1-9]\d{0,8}[ \t]+\d{1,12}"
    r"([ \t]+[01]{1,3}([ \t]+\d)?)?[ \t]*(\n|$)"
)


def is_dimacs(head: str) -> bool:
    return bool(_DIMACS.match(head))


def may_be_metis(text: str) -> bool:
    """Whether the first line fits. That of an edge list or an adjacency matrix may fit too."""
    return bool(_METIS.match(text))


def dimacs_draft(text: str, _options: ReadOptions) -> Draft:
    """`p edge VERTICES EDGES`, then `e U V` for each edge and `n V WEIGHT` for any weight."""
    count = -1  # Until the `p` line.
    stated_edges = 0
    ends: list[int] = []  # Two for each edge.
    weights: dict[int, float] = {}
    unused_lines = []
    # After a `d` line, which gives a dimension, a `v` line holds coordinates and no weight.
    is_geometric = re.search(r"^[ \t]*d\s", text, re.MULTILINE)
    weight_kinds = ("n",) if is_geometric else ("n", "v")
    for line, content in enumerate(text.split("\n"), 1):
        kind, *words = content.split() or ["c"]
        try:
            if kind == "p" and count < 0:
                count, stated_edges = (validation.whole(int(word), "a count") for word in words[1:])
                limit_vertices(count)
            elif kind == "e":
                ends += [_vertex(words[0], count), _vertex(words[1], count)]
                if len(words) > 2:
                    unused_lines.append(line)
            elif kind in weight_kinds and len(words) == 2:
                weight = validation.real(float(words[1]), "a weight")
                if weights.setdefault(_vertex(words[0], count), weight) != weight:
                    raise InputError(f"vertex {words[0]} has another weight further up")
            elif kind in ("d", "v", "x"):
                unused_lines.append(line)
            elif kind[0] not in "c%#":
                raise ValueError
        except InputError as error:
            raise InputError(f"line {line}: {error}") from None
        except (ValueError, IndexError):
            raise InputError(
                f"line {line}: {quote(content)} is no line of a DIMACS graph"
            ) from None
    if unused_lines:
        warn(f"line {unused_lines[0]}: values other than the vertices' weights are not used")
    fields = conflict_fields(range(1, count + 1), ends)
    _check_edge_count(stated_edges, listed=len(ends) // 2, distinct=len(fields["matrix"].edges))
    fields["weights"] = np.array([weights.get(vertex, 1) for vertex in range(count)])
    return Draft(fields)


def _check_edge_count(stated: int, listed: int, distinct: int) -> None:
    if stated in (listed, 2 * listed, distinct):  # Some files list or count each edge twice.
        return
    cause = f"the file states {stated:,} edges, but lists {listed:,}"
    if listed < stated:
        raise InputError(f"{cause}; it may be cut short")
    warn(cause)


def metis_fields(text: str) -> Fields:
    """`VERTICES EDGES [FORMAT [WEIGHTS]]`, then a line of neighbours for each vertex.

    The digits of FORMAT say whether vertices have sizes, vertices weights, and edges weights.
    """
    numbered = enumerate(text.split("\n"), 1)
    lines = [(line, content.split()) for line, content in numbered if not content.startswith("%")]
    (_, head), *rows = dropwhile(lambda row: not row[1], lines)
    count, stated_edges, code, stated_weights = [*map(int, head), 0, 0][:4]
    size_count = code // 100
    weight_count = stated_weights or code // 10 % 10
    first_neighbour = size_count + weight_count
    words_per_neighbour = 1 + code % 10
    limit_vertices(count)
    if len(rows) < count - 1 or any(words for _, words in rows[count:]):
        raise InputError(f"a METIS graph of {count:,} vertices has a line for each, and no more")

    weights = np.ones(count)
    arcs: set[tuple[int, int]] = set()
    for vertex, (line, words) in enumerate(rows[:count]):
        with located(f"line {line}"):
            if not all(map(str.isdecimal, words)) or len(words) < first_neighbour:
                raise InputError(f"{quote(' '.join(words))} is no line of a METIS graph")
            if weight_count:
                weights[vertex] = float(words[size_count])
            neighbours = words[first_neighbour::words_per_neighbour]
            arcs |= {(vertex, _vertex(word, count)) for word in neighbours}
    _check_metis_arcs(arcs, stated_edges)
    note("this is read as a METIS graph")
    if size_count or weight_count > 1 or words_per_neighbour > 1:
        warn("values other than the vertices' first weights are not used")
    return conflict_fields(range(1, count + 1), list(arcs)) | {"weights": weights}


def _check_metis_arcs(arcs: set[tuple[int, int]], stated: int) -> None:
    """Each of the `stated` edges must be listed from both of its ends."""
    one_way = [arc for arc in arcs if arc[::-1] not in arcs]
    if one_way:
        first, second = min(one_way)
        raise InputError(f"METIS vertex {first + 1} lists {second + 1}, which does not list it")
    if len(arcs) != 2 * stated:
        raise InputError(f"the METIS graph states {stated:,} edges, but lists {len(arcs) // 2:,}")


def _vertex(word: str, count: int) -> int:
    """The index from 0 of a vertex that the file counts from 1."""
    if not 1 <= int(word) <= count:
        raise InputError(f"the vertex {word} is not one of 1 to {count:,}")
    return int(word) - 1
