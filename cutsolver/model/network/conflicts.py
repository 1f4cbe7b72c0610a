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
    """A conflict graph: its vertices' ids and its edges."""

    vertices: tuple[str, ...]
    edges: Ints
    """Each once, as a row of two vertex numbers, the lower first."""

    def gains(self) -> Floats:
        """The gain matrix of the network that stands for the graph, at [sender, receiver]."""
        gain = _untouched_zeros(2 * len(self.vertices))
        senders, receivers = self._audible_pairs()
        gain[senders, receivers] = 1
        return gain

    def heard(self) -> Floats:
        """The same at [receiver, sender], with the infinite diagonal of `Loads`."""
        heard = _untouched_zeros(2 * len(self.vertices))
        senders, receivers = self._audible_pairs()
        heard[receivers, senders] = 1
        np.fill_diagonal(heard, np.inf)
        return heard

    def _audible_pairs(self) -> tuple[Ints, Ints]:
        """The senders and the receivers that have a gain: within a vertex, and along each edge."""
        count = len(self.vertices)
        vertices = np.arange(count)
        first, second = self.edges.T
        senders = np.concatenate((vertices, first, second))
        receivers = count + np.concatenate((vertices, second, first))
        return senders, receivers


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
    """The keywords for `Instance` from a dense or sparse matrix, in which all but 0 conflicts."""
    is_sparse = hasattr(matrix, "tocoo")
    is_numeric = hasattr(matrix, "dtype") and matrix.dtype.kind in "biuf"
    if not is_sparse and not is_numeric:
        matrix = validation.float_array(matrix, "the adjacency matrix")
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"an adjacency matrix must be square, but has shape {matrix.shape}")
    count = matrix.shape[0]
    limit_vertices(count)
    matrix = matrix.tocsr() if is_sparse else np.asarray(matrix)

    entries = np.column_stack(matrix.nonzero()).astype(np.int64)
    edges = entries[entries[:, 0] != entries[:, 1]]
    rows, columns = edges.T
    _check_entries(matrix, rows, columns)
    one_triangle = (rows < columns).all() or (rows > columns).all()
    if not one_triangle and not np.isin(columns * count + rows, rows * count + columns).all():
        warn("the adjacency matrix is not symmetric; an entry on either side is a conflict")
    return conflict_fields(range(count) if ids is None else ids, edges)


def _check_entries(matrix: Any, rows: Ints, columns: Ints) -> None:
    """Refuse an entry that is negative or not finite, and remark on other unusual ones."""
    values = np.asarray(matrix[rows, columns]).ravel() if len(rows) else np.empty(0)
    invalid = np.flatnonzero(~(np.isfinite(values) & (values > 0)))
    if len(invalid):
        first = invalid[0]
        place = f"adjacency matrix[{rows[first]}][{columns[first]}]"
        raise InputError(f"{place} is {values[first]:g}, but a conflict is 1")
    if (values != 1).any():
        warn("the adjacency matrix has entries other than 0 and 1; each is taken as a conflict")
    if matrix.diagonal().any():
        note("the diagonal of the adjacency matrix is not used")


def _untouched_zeros(order: int) -> Floats:
    """A square of zeros, of which only the written pages take memory. NumPy takes 2 MB at once."""
    pages = mmap.mmap(-1, max(1, 8 * order**2), access=mmap.ACCESS_COPY)
    return np.frombuffer(pages, np.float64, order**2).reshape(order, order)
