"""The conflict graph of a network, as rows that an engine's own separators can build on.

An odd cycle of conflicts holds only half of its links, rounded down. SCIP's zero-half cuts find
such rows, but only from conflicts that stand in the model.
"""

import numpy as np

from cutsolver.model.network.loads import Loads
from cutsolver.model.rows import Rows, not_all
from cutsolver.runtime.arrays import Bools, Ints


def conflict_graph(loads: Loads) -> Bools:
    """At [link, link]: whether the two share a node, or one's sender alone overloads the other."""
    kills = loads.on(np.arange(loads.size), loads.sender) > 1
    conflict = kills | kills.T | loads.sharing_a_node()
    np.fill_diagonal(conflict, False)
    return np.asarray(conflict)


def clique_cover(conflict: Bools) -> Rows:
    """Maximal cliques that hold every conflict between them."""
    uncovered = conflict.copy()
    cliques = []
    for link in range(len(conflict)):
        while uncovered[link].any():
            members = _grow_clique(link, conflict, uncovered)
            uncovered[np.ix_(members, members)] = False
            cliques.append(members)
    return clique_rows(cliques)


def clique_rows(cliques: list[Ints]) -> Rows:
    """For each set of columns, the row that lets at most one of them be 1."""
    rows = not_all("clique", cliques)
    return rows._replace(upper=np.ones(rows.size))


def _grow_clique(seed: int, conflict: Bools, uncovered: Bools) -> Ints:
    """A maximal clique, grown by the link with the most uncovered conflicts with its members."""
    members = [seed]
    candidates = np.flatnonzero(conflict[seed])
    while len(candidates):
        newly_covered = uncovered[members][:, candidates].sum(axis=0)
        best = int(candidates[newly_covered.argmax()])
        members.append(best)
        candidates = candidates[conflict[best, candidates]]
    return np.array(members)
