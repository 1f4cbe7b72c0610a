"""A conflict graph, as a network in which a set works exactly if it is independent.

Vertex v is the link from node v to node n + v, and both nodes carry its id. Its receiver hears
each neighbour as loudly as its own sender, so it works alone and beside no neighbour.
"""

import mmap
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.constants import MAX_NODES
from cutsolver.runtime.errors import InputError, counted, note, warn

MAX_VERTICES = MAX_NODES // 2


@dataclass(frozen=True, eq=False)
class Conflicts:
    vertices: tuple[str, ...]
    edges: Ints
    """Each once, as a row of two vertex numbers, the lower first."""

    def gains(self) -> Floats:
        count, (first, second) = len(self.vertices), self.edges.T
        gain, own = _untouched_zeros(2 * count), np.arange(count)
        gain[own, count + own] = gain[first, count + second] = gain[second, count + first] = 1
        return gain

    def heard(self) -> Floats:
        """At [receiver, sender], with the infinite diagonal of `Loads`."""
        count, (first, second) = len(self.vertices), self.edges.T
        heard, own = _untouched_zeros(2 * count), np.arange(count)
        heard[count + own, own] = heard[count + first, second] = heard[count + second, first] = 1
        np.fill_diagonal(heard, np.inf)
        return heard


def limit_vertices(count: int) -> None:
    if count > MAX_VERTICES:
        raise InputError(f"{count:,} vertices are over the limit of {MAX_VERTICES:,}")


def conflict_fields(vertices: Iterable[Any], pairs: ArrayLike) -> dict[str, Any]:
    """The keywords for `Instance`. `pairs` of vertex numbers may repeat, in either order."""
    ids = tuple(validation.index_of_ids(vertices))
    limit_vertices(len(ids))
    low, high = np.sort(np.asarray(pairs, np.int64).reshape(-1, 2)).T
    if loops := np.count_nonzero(low == high):
        warn(f"left out {counted(int(loops), 'edge')} from a vertex to itself")
    keys = np.unique((low * len(ids) + high)[low != high])
    graph = Conflicts(ids, np.column_stack(np.divmod(keys, max(1, len(ids)))))
    links = [(vertex, vertex) for vertex in ids]
    return {"matrix": graph, "links": links, "power": 1.0, "noise": 0.25, "threshold": 2.0}


def adjacency_fields(matrix: Any, ids: Iterable[Any] | None = None) -> dict[str, Any]:
    """From a square matrix, dense or sparse, in which any entry but 0 is a conflict."""
    if (
        not hasattr(matrix, "tocoo")
        and getattr(matrix, "dtype", np.dtype(object)).kind not in "biuf"
    ):
        matrix = validation.float_array(matrix, "the adjacency matrix")
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"an adjacency matrix must be square, but has shape {matrix.shape}")
    limit_vertices(count := matrix.shape[0])
    matrix = matrix.tocsr() if hasattr(matrix, "tocoo") else np.asarray(matrix)
    rows, columns = (np.asarray(each, np.int64) for each in matrix.nonzero())
    rows, columns = rows[rows != columns], columns[rows != columns]
    values = np.asarray(matrix[rows, columns]).ravel() if len(rows) else np.empty(0)
    for k in np.flatnonzero(~(np.isfinite(values) & (values > 0)))[:1]:
        raise InputError(
            f"adjacency matrix[{rows[k]}][{columns[k]}] is {values[k]:g}, but a conflict is 1"
        )
    if (values != 1).any():
        warn("the adjacency matrix has entries other than 0 and 1; each is taken as a conflict")
    if matrix.diagonal().any():
        note("the diagonal of the adjacency matrix is not used")
    one_triangle = (rows < columns).all() or (rows > columns).all()
    if not one_triangle and not np.isin(columns * count + rows, rows * count + columns).all():
        warn("the adjacency matrix is not symmetric; an entry on either side is a conflict")
    return conflict_fields(range(count) if ids is None else ids, np.column_stack((rows, columns)))


def _untouched_zeros(order: int) -> Floats:
    """Only pages that are written take memory. NumPy's own zeros would take them by 2 MB."""
    pages = mmap.mmap(-1, max(1, 8 * order**2), access=mmap.ACCESS_COPY)
    return np.frombuffer(pages, np.float64, order**2).reshape(order, order)
