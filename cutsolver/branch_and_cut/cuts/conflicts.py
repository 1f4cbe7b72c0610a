"""The conflict graph of a space, as rows that an engine's own separators can build on.

An odd cycle of conflicts holds only half of its links, rounded down. SCIP's zero-half cuts find
such rows, but only from conflicts that stand in the model.
"""

import numpy as np

from cutsolver.model.network.loads import Loads
from cutsolver.model.rows import Rows, rows_of
from cutsolver.runtime.arrays import Bools


def conflict_graph(loads: Loads) -> Bools:
    kills = loads.on(np.arange(loads.size), loads.sender) > 1
    conflict = kills | kills.T | loads.sharing_a_node()
    np.fill_diagonal(conflict, False)
    return np.asarray(conflict)


def clique_cover(conflict: Bools) -> Rows:
    """Maximal cliques that hold every conflict between them."""
    uncovered, terms = conflict.copy(), [(np.array(0), np.empty(0, np.int64), 1.0)]
    for link in range(len(conflict)):
        while uncovered[link].any():
            members, pool = [link], np.flatnonzero(conflict[link])
            while len(pool):
                members.append(int(pool[uncovered[members][:, pool].sum(axis=0).argmax()]))
                pool = pool[conflict[members[-1], pool]]
            uncovered[np.ix_(members, members)] = False
            terms.append((np.array(len(terms) - 1), np.array(members), 1.0))
    return rows_of("clique", np.ones(len(terms) - 1), *terms)
