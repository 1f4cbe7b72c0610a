"""Whom a schedule serves: each link for itself, or flows over routes of their own choosing."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cutsolver.branch_and_price.columns.generation import LpColumn
from cutsolver.model.network.naming import links_between
from cutsolver.model.network.network import details
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.caching import cached_property
from cutsolver.scheduling.problem import Plan, SchedulingProblem

_FEW_LINKS = 400
"""Up to here, exact pricing is quick enough for flows under a narrow tolerance."""
_TIE_BREAK = 1e-11
"""Relative to the highest price: the most that a link's time adds to its own, to break ties."""
_SLIVER = 1e-9
"""Relative to its flow's amount. A route with no more is dropped, and the others carry its part."""
_LEAST_REBATE = 1e-4
"""Relative to the highest earning of a link: the smallest rebate that is tried."""


class Path(NamedTuple):
    customer: int
    links: Ints


Routing: TypeAlias = list[tuple[float, Path]]
"""Amounts, each with its path."""


class Traffic(ABC):
    """The master's first rows are the problem's links, each scaled by its solo rate."""

    problem: SchedulingProblem
    routed = False
    customers: Ints
    """The instance's numbers of the links or flows that are served."""
    rows: Ints
    """Each customer's row, which is scaled by `alone`."""
    alone: Floats
    """A throughput that each customer can have when it is served alone; 0 if it can have none."""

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
    def tolerance(self, gap: float) -> float:
        """How much of the bound the next call of exact pricing may give away, to be shorter."""

    @abstractmethod
    def thinnings(self, prices: Floats, plan: Plan) -> Callable[[int], Floats]:
        """Lower prices on fewer links, by a degree from 0 to the number of links."""

    @property
    def row_count(self) -> int:
        return max(self.problem.size, int(self.rows.max()) + 1)

    def column(self, path: Path) -> LpColumn:
        taken = self.alone[path.customer] / self.problem.solo[path.links]
        return LpColumn(0.0, np.append(path.links, self.rows[path.customer]), np.append(-taken, 1))


class LinkTraffic(Traffic):
    def __init__(self, problem: SchedulingProblem, served: Bools | None = None) -> None:
        """Links that are not `served` are there to keep the rules."""
        links = problem.loads.link
        self.rows = np.arange(problem.size) if served is None else np.flatnonzero(served[links])
        self.problem, self.customers, self.alone = (
            problem,
            links[self.rows],
            problem.solo[self.rows],
        )

    def costs(self, prices: Floats) -> Floats:
        return prices[self.rows]

    def cheapest(self, prices: Floats) -> list[Path]:
        return []

    def delivering(self, amount: Floats, routing: Routing) -> tuple[Routing, Floats]:
        return [], np.bincount(self.rows, amount, self.problem.size).astype(np.float64)

    def throughputs(self, plan: Plan, routing: Routing) -> Floats:
        return self.problem.served(plan)[self.rows]

    def tolerance(self, gap: float) -> float:
        return min(gap / 3, 0.1)

    def thinnings(self, prices: Floats, plan: Plan) -> Callable[[int], Floats]:
        """The links that pay the least go unpriced."""
        rank = np.argsort(np.argsort(prices * self.problem.served(plan)))
        return lambda degree: np.where(rank >= degree, prices, 0)


class FlowTraffic(Traffic):
    routed = True

    def __init__(self, problem: SchedulingProblem, customers: Ints) -> None:
        self.problem, self.customers = problem, customers
        self.rows = problem.size + np.arange(len(customers))
        flows, index = problem.instance.flows or (), details(problem.instance).index
        ends = [(index[flows[k][0]], index[flows[k][1]]) for k in customers.tolist()]
        sources, self._destinations = np.array(ends, np.int64).reshape(-1, 2).T
        self._sources, self._tree_of = np.unique(sources, return_inverse=True)
        self.alone = 1 / self._trees(1 / problem.solo)[0]

    def costs(self, prices: Floats) -> Floats:
        return self._trees(prices)[0]

    def cheapest(self, prices: Floats) -> list[Path]:
        # Among paths that cost the same, the one that takes the least time.
        time = 1 / self.problem.solo
        parents = self._trees(prices + time * (_TIE_BREAK * prices.max() / time.max() or 1))[1]
        # All flows walk back from their destinations at once.
        customers, nodes, owners, hops = np.arange(len(self.rows)), self._destinations, [], []
        while len(customers):
            before = parents[self._tree_of[customers], nodes]
            customers, nodes, before = (a[before >= 0] for a in (customers, nodes, before))
            owners.append(customers)
            hops.append(links_between(self.problem.instance, before.astype(np.int64), nodes))
            nodes = before
        owner = np.concatenate(owners[::-1])
        links = np.searchsorted(self.problem.loads.link, np.concatenate(hops[::-1]))
        links = links[np.argsort(owner, kind="stable")]
        spans = pairwise([0, *np.bincount(owner, minlength=len(self.rows)).cumsum().tolist()])
        return [Path(customer, links[start:end]) for customer, (start, end) in enumerate(spans)]

    @cached_property
    def _quickest(self) -> list[Path]:
        return self.cheapest(1 / self.problem.solo)

    def delivering(self, amount: Floats, routing: Routing) -> tuple[Routing, Floats]:
        parts, owners = _columns(routing)
        kept = np.flatnonzero(parts > _SLIVER * amount[owners])
        unrouted = np.flatnonzero(np.bincount(owners[kept], minlength=len(amount)) == 0)
        paths = [routing[k][1] for k in kept.tolist()]
        paths += [self._quickest[customer] for customer in unrouted.tolist()]
        parts, owners = np.append(parts[kept], amount[unrouted]), np.append(owners[kept], unrouted)
        parts = parts / np.bincount(owners, parts)[owners] * amount[owners]
        hops = [path.links for path in paths]
        shares = np.repeat(parts, list(map(len, hops)))
        carried = np.bincount(np.concatenate(hops), shares, self.problem.size).astype(np.float64)
        order = np.lexsort((-parts, owners))
        routes = zip(parts[order].tolist(), [paths[k] for k in order.tolist()], strict=True)
        return list(routes), carried

    def throughputs(self, plan: Plan, routing: Routing) -> Floats:
        parts, owners = _columns(routing)
        return np.bincount(owners, parts, len(self.customers)).astype(np.float64)

    def tolerance(self, gap: float) -> float:
        """A rebate lowers the sets' earnings too, which wins much of the tolerance back."""
        return 0.85 * gap if self.problem.size > _FEW_LINKS else min(gap / 3, 0.1)

    def thinnings(self, prices: Floats, plan: Plan) -> Callable[[int], Floats]:
        """A flow would go round by an unpriced link. So every link gets the same rebate."""
        earnings = self._tightened(prices) * self.problem.solo
        rebates = np.append(0, earnings.max() * np.geomspace(_LEAST_REBATE, 1, self.problem.size))
        return lambda k: self._tightened(np.maximum(earnings - rebates[k], 0) / self.problem.solo)

    def _tightened(self, prices: Floats) -> Floats:
        """A link need cost no more than the progress that some flow makes on it."""
        from scipy.sparse.csgraph import dijkstra

        loads, flows = self.problem.loads, np.arange(len(self.rows))
        sinks, sink_of = np.unique(self._destinations, return_inverse=True)
        blocks = np.array_split(flows, 1 + len(flows) * self.problem.size // 10**6)
        for _ in range(4):
            graph, prices = self._graph(prices), np.zeros(self.problem.size)
            out, back = dijkstra(graph, indices=self._sources), dijkstra(graph.T, indices=sinks)
            for block in blocks:
                behind, ahead = out[self._tree_of[block]], back[sink_of[block]]
                cost = behind[np.arange(len(block)), self._destinations[block], None]
                progress = (np.minimum(behind, cost) + np.maximum(cost - ahead, 0)) / 2
                made = progress[:, loads.receiver] - progress[:, loads.sender]
                prices = np.maximum(prices, made.max(axis=0, initial=0))
        return prices

    def _trees(self, prices: Floats) -> tuple[Floats, Ints]:
        from scipy.sparse.csgraph import dijkstra

        graph = self._graph(prices)
        distances, parents = dijkstra(graph, indices=self._sources, return_predecessors=True)
        return distances[self._tree_of, self._destinations], parents

    def _graph(self, prices: Floats) -> Any:
        from scipy.sparse import csr_array

        loads = self.problem.loads
        ends = loads.sender.astype(np.int32), loads.receiver.astype(np.int32)
        # SciPy may take an entry of 0 for no link.
        return csr_array((np.maximum(prices, math.ulp(0.0)), ends), (loads.node_count,) * 2)


def _columns(routing: Routing) -> tuple[Floats, Ints]:
    """Each route's amount, and its customer."""
    owners = np.array([path.customer for _, path in routing], np.int64)
    return np.array([part for part, _ in routing], np.float64), owners
