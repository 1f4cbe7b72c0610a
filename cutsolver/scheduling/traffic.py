"""Whom a schedule serves: each link for itself, or flows over routes of their own choosing."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cutsolver.formulations.model import Column
from cutsolver.network.internal import details
from cutsolver.scheduling.air import Air, Plan
from cutsolver.support.arrays import Floats, Ints

MANY_LINKS = 400
"""Up to here, the master converges and is proved without help."""


class Path(NamedTuple):
    customer: int
    links: Ints


Routing: TypeAlias = list[tuple[float, Path]]
"""Amounts, each with its path."""


class Traffic(ABC):
    """The master's first rows are the air's links, each scaled by its solo rate."""

    air: Air
    customers: Ints
    """The instance's numbers of the links or flows that are served."""
    rows: Ints
    """Each customer's row, which is scaled by `alone`."""
    alone: Floats
    """A throughput that each customer can have with the air to itself; 0 if it can have none."""

    @abstractmethod
    def costs(self, prices: Floats) -> Floats:
        """The least that a unit of each customer's traffic pays."""

    @abstractmethod
    def cheapest(self, prices: Floats) -> list[Path]: ...

    @abstractmethod
    def delivering(self, amount: Floats, routing: Routing) -> tuple[Routing, Floats]:
        """Routes like `routing` that deliver just `amount`, and what each link then carries."""

    @abstractmethod
    def throughputs(self, plan: Plan, routing: Routing) -> Floats: ...

    @abstractmethod
    def loss(self, gap: float) -> float:
        """How much of the bound the next proof may give away, to be shorter."""

    @abstractmethod
    def thinnings(self, prices: Floats, plan: Plan) -> Callable[[int], Floats]:
        """Lower prices on fewer links, by a degree from 0 to the number of links."""

    def column(self, path: Path) -> Column:
        taken = self.alone[path.customer] / self.air.solo[path.links]
        return Column(0.0, np.append(path.links, self.rows[path.customer]), np.append(-taken, 1))


class LinkTraffic(Traffic):
    def __init__(self, air: Air) -> None:
        self.air, self.customers = air, air.loads.link
        self.rows, self.alone = np.arange(air.size), air.solo

    def costs(self, prices: Floats) -> Floats:
        return prices

    def cheapest(self, prices: Floats) -> list[Path]:
        return []

    def delivering(self, amount: Floats, routing: Routing) -> tuple[Routing, Floats]:
        return [], amount

    def throughputs(self, plan: Plan, routing: Routing) -> Floats:
        return self.air.served(plan)

    def loss(self, gap: float) -> float:
        return min(gap / 3, 0.1)

    def thinnings(self, prices: Floats, plan: Plan) -> Callable[[int], Floats]:
        """The links that pay the least go unpriced."""
        rank = np.argsort(np.argsort(prices * self.air.served(plan)))
        return lambda degree: np.where(rank >= degree, prices, 0)


class FlowTraffic(Traffic):
    def __init__(self, air: Air, customers: Ints) -> None:
        self.air, self.customers = air, customers
        self.rows = air.size + np.arange(len(customers))
        flows, index = air.instance.flows or (), details(air.instance).index
        ends = [(index[flows[k].source], index[flows[k].destination]) for k in customers]
        sources, self._destinations = np.array(ends, np.int64).reshape(-1, 2).T
        self._sources, self._tree_of = np.unique(sources, return_inverse=True)
        hops = zip(air.loads.sender.tolist(), air.loads.receiver.tolist(), strict=True)
        self._link_at = {hop: link for link, hop in enumerate(hops)}
        self.alone = 1 / self._trees(1 / air.solo)[0]

    def costs(self, prices: Floats) -> Floats:
        return self._trees(prices)[0]

    def cheapest(self, prices: Floats) -> list[Path]:
        # Among paths that cost the same, the one that takes the least time.
        time = 1 / self.air.solo
        parents, paths = (
            self._trees(prices + time * (1e-11 * prices.max() / time.max() or 1))[1],
            [],
        )
        for customer, (tree, node) in enumerate(
            zip(self._tree_of, self._destinations, strict=True)
        ):
            nodes = [int(node)]
            while parents[tree, nodes[-1]] >= 0:
                nodes.append(int(parents[tree, nodes[-1]]))
            paths.append(
                Path(customer, np.array([self._link_at[hop] for hop in pairwise(nodes[::-1])]))
            )
        return paths

    def delivering(self, amount: Floats, routing: Routing) -> tuple[Routing, Floats]:
        routing = [(part, path) for part, path in routing if part > 1e-9 * amount[path.customer]]
        if unrouted := set(range(len(amount))) - {path.customer for _, path in routing}:
            quickest = self.cheapest(1 / self.air.solo)
            routing += [(amount[customer], quickest[customer]) for customer in sorted(unrouted)]
        total = self.throughputs([], routing)
        routing = [(part / total[p.customer] * amount[p.customer], p) for part, p in routing]
        carried = np.zeros(self.air.size)
        for part, path in routing:
            carried[path.links] += part
        return sorted(routing, key=lambda route: (route[1].customer, -route[0])), carried

    def throughputs(self, plan: Plan, routing: Routing) -> Floats:
        total = np.zeros(len(self.customers))
        for part, path in routing:
            total[path.customer] += part
        return total

    def loss(self, gap: float) -> float:
        """A rebate lowers the sets' earnings too, which wins much of the loss back."""
        return 0.85 * gap if self.air.size > MANY_LINKS else min(gap / 3, 0.1)

    def thinnings(self, prices: Floats, plan: Plan) -> Callable[[int], Floats]:
        """A flow would go round by an unpriced link. So every link gets the same rebate."""
        earnings = self._tightened(prices) * self.air.solo
        rebates = np.append(0, earnings.max() * np.geomspace(1e-4, 1, self.air.size))
        return lambda k: self._tightened(np.maximum(earnings - rebates[k], 0) / self.air.solo)

    def _tightened(self, prices: Floats) -> Floats:
        """A link need cost no more than the progress that some flow makes on it."""
        from scipy.sparse.csgraph import dijkstra

        loads = self.air.loads
        for _ in range(4):
            graph = self._graph(prices)
            behind = dijkstra(graph, indices=self._sources)[self._tree_of]
            ahead = dijkstra(graph.T, indices=self._destinations)
            cost = behind[np.arange(len(behind)), self._destinations, None]
            progress = (np.minimum(behind, cost) + np.maximum(cost - ahead, 0)) / 2
            prices = np.zeros(self.air.size)
            for along in progress:
                np.maximum(prices, along[loads.receiver] - along[loads.sender], out=prices)
        return prices

    def _trees(self, prices: Floats) -> tuple[Floats, Ints]:
        from scipy.sparse.csgraph import dijkstra

        graph = self._graph(prices)
        distances, parents = dijkstra(graph, indices=self._sources, return_predecessors=True)
        return distances[self._tree_of, self._destinations], parents

    def _graph(self, prices: Floats) -> Any:
        from scipy.sparse import csr_array

        loads = self.air.loads
        ends = loads.sender.astype(np.int32), loads.receiver.astype(np.int32)
        # SciPy may take an entry of 0 for no link.
        return csr_array((np.maximum(prices, 5e-324), ends), (loads.node_count,) * 2)
