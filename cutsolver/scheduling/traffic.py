"""Whom a schedule serves: each link for itself, or flows over routes of their own choosing.

The master's first rows are the numbered links, each divided by its solo rate. A link that is a
customer has its demand in that row. A flow has a further row, and its paths are columns that fill
that row and draw on the rows of their links.
"""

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
from cutsolver.scheduling import plans
from cutsolver.scheduling.numbering import LinkNumbering
from cutsolver.scheduling.plans import Plan

_GAP_DIVISOR = 3
"""A call of exact pricing aims to divide the gap by this. More takes fewer but far slower calls."""
_WIDEST_TOLERANCE = 0.1
"""Relative. A rougher call would prove too little."""
_FEW_LINKS = 400
"""Up to here, exact pricing is quick enough for flows under a narrow tolerance."""
_FLOW_GAP_SHARE = 0.85
"""Of the gap: the tolerance for flows over more links."""
_TIE_BREAK = 1e-11
"""Relative to the highest price: the most that a link's time adds to its own, to break ties."""
_SLIVER = 1e-9
"""Relative to its flow's amount. A route with no more is dropped, and the others carry its part."""
_LEAST_REBATE = 1e-4
"""Relative to the highest earning of a link: the smallest rebate that is tried."""
_TIGHTENING_PASSES = 4
"""Each pass lowers more prices, and costs two searches for shortest paths."""
_PAIRS_PER_BLOCK = 10**6
"""Pairs of a flow and a link that are handled at once: memory against the number of NumPy calls."""


class Path(NamedTuple):
    """A way from a flow's source to its destination."""

    customer: int
    """The flow's place among `Traffic.customers`."""
    links: Ints

    @property
    def key(self) -> tuple[int, bytes]:
        """A value that can be hashed, and is equal for equal paths."""
        return self.customer, self.links.tobytes()


Routing: TypeAlias = list[tuple[float, Path]]
"""Amounts, each with its path."""


class Delivery(NamedTuple):
    """How the customers' amounts travel."""

    routing: Routing
    """Sorted by customer, and then by falling amount. It is empty if the customers are links."""
    carried: Floats
    """The amount that each link must send."""


class Traffic(ABC):
    """The customers of a schedule, and what they ask of the links."""

    numbering: LinkNumbering
    routed = False
    """Whether the customers are flows."""
    customers: Ints
    """The instance's numbers of the links or flows that are served."""
    rows: Ints
    """Each customer's row in the master, which is divided by `alone`."""
    alone: Floats
    """A throughput that each customer can have when it is served alone; 0 if it can have none."""

    @abstractmethod
    def costs(self, prices: Floats) -> Floats:
        """The least that a unit of each customer's traffic pays."""

    @abstractmethod
    def cheapest_paths(self, prices: Floats) -> list[Path]:
        """For each flow, a path on which it pays the least."""

    @abstractmethod
    def delivery(self, amount: Floats, routing: Routing) -> Delivery:
        """Routes in the proportions of `routing`, which deliver just `amount` to each customer."""

    @abstractmethod
    def throughputs(self, plan: Plan, routing: Routing) -> Floats:
        """The amount that each customer gets."""

    @abstractmethod
    def thinnings(self, prices: Floats, plan: Plan) -> Callable[[int], Floats]:
        """A function from a degree to lower prices on fewer links.

        The degree runs from 0, which keeps the bound, to the number of links.
        """

    def tolerance(self, gap: float) -> float:
        """How much of the bound the next call of exact pricing may give away, to be shorter."""
        return min(gap / _GAP_DIVISOR, _WIDEST_TOLERANCE)

    @property
    def row_count(self) -> int:
        return max(self.numbering.size, int(self.rows.max()) + 1)

    def path_column(self, path: Path) -> LpColumn:
        """The master's column for a path. It costs nothing, since only slots take time."""
        link_time = self.alone[path.customer] / self.numbering.solo[path.links]
        rows = np.append(path.links, self.rows[path.customer])
        return LpColumn(0.0, rows, np.append(-link_time, 1))


class LinkTraffic(Traffic):
    """Links that each send their own demand."""

    def __init__(self, numbering: LinkNumbering, served: Bools | None = None) -> None:
        """`served` marks the customers among the instance's links. Others only keep the rules."""
        in_instance = numbering.loads.link
        self.numbering = numbering
        if served is None:
            self.rows = np.arange(numbering.size)
        else:
            self.rows = np.flatnonzero(served[in_instance])
        self.customers = in_instance[self.rows]
        self.alone = numbering.solo[self.rows]

    def costs(self, prices: Floats) -> Floats:
        return prices[self.rows]

    def cheapest_paths(self, prices: Floats) -> list[Path]:
        return []

    def delivery(self, amount: Floats, routing: Routing) -> Delivery:
        carried = np.zeros(self.numbering.size)
        carried[self.rows] = amount
        return Delivery([], carried)

    def throughputs(self, plan: Plan, routing: Routing) -> Floats:
        return plans.served(self.numbering, plan)[self.rows]

    def thinnings(self, prices: Floats, plan: Plan) -> Callable[[int], Floats]:
        """As many links as the degree says go unpriced: those that pay the least."""
        paid = prices * plans.served(self.numbering, plan)
        links_that_pay_less = np.argsort(np.argsort(paid))
        return lambda degree: np.where(links_that_pay_less >= degree, prices, 0)


class FlowTraffic(Traffic):
    """Flows from sources to destinations, whose paths are priced by Dijkstra's algorithm."""

    routed = True

    def __init__(self, numbering: LinkNumbering, customers: Ints) -> None:
        self.numbering = numbering
        self.customers = customers
        self.rows = numbering.size + np.arange(len(customers))
        instance = numbering.model.instance
        node_of = details(instance).index
        all_flows = instance.flows or ()
        flows = [all_flows[number] for number in customers.tolist()]
        sources = np.array([node_of[flow.source] for flow in flows], np.int64)
        self._destinations = np.array([node_of[flow.destination] for flow in flows], np.int64)
        # Flows with the same source share one tree of shortest paths.
        self._sources, self._tree_of = np.unique(sources, return_inverse=True)
        self.alone = 1 / self.costs(1 / numbering.solo)

    def costs(self, prices: Floats) -> Floats:
        distances, _ = self._shortest_path_trees(prices)
        return distances[self._tree_of, self._destinations]

    def cheapest_paths(self, prices: Floats) -> list[Path]:
        """Among paths that cost the same, it takes the one that needs the least time."""
        time = 1 / self.numbering.solo
        time_weight = _TIE_BREAK * prices.max() / time.max()
        if time_weight == 0:
            time_weight = 1
        _, parents = self._shortest_path_trees(prices + time * time_weight)
        return self._paths_in(parents)

    def _paths_in(self, parents: Ints) -> list[Path]:
        """Each flow's path, in trees that have the node before each node at [tree, node]."""
        instance = self.numbering.model.instance
        # All flows walk back from their destinations at once, a hop in each pass.
        walking = np.arange(len(self.customers))
        nodes = self._destinations
        flows_by_pass, links_by_pass = [], []
        while len(walking):
            previous = parents[self._tree_of[walking], nodes]
            goes_on = previous >= 0
            walking = walking[goes_on]
            senders = previous[goes_on].astype(np.int64)
            flows_by_pass.append(walking)
            links_by_pass.append(links_between(instance, senders, nodes[goes_on]))
            nodes = senders

        flow_of_hop = np.concatenate(flows_by_pass[::-1])
        links = np.searchsorted(self.numbering.loads.link, np.concatenate(links_by_pass[::-1]))
        links = links[np.argsort(flow_of_hop, kind="stable")]
        ends = np.bincount(flow_of_hop, minlength=len(self.customers)).cumsum()
        spans = pairwise([0, *ends.tolist()])
        return [Path(customer, links[start:end]) for customer, (start, end) in enumerate(spans)]

    @cached_property
    def _quickest_paths(self) -> list[Path]:
        return self.cheapest_paths(1 / self.numbering.solo)

    def delivery(self, amount: Floats, routing: Routing) -> Delivery:
        """Slivers are dropped, and a flow that is left without a route takes its quickest path."""
        parts, flows = _amounts_and_flows(routing)
        kept = np.flatnonzero(parts > _SLIVER * amount[flows])
        route_counts = np.bincount(flows[kept], minlength=len(amount))
        unrouted = np.flatnonzero(route_counts == 0)
        paths = [routing[route][1] for route in kept.tolist()]
        paths += [self._quickest_paths[flow] for flow in unrouted.tolist()]
        parts = np.append(parts[kept], amount[unrouted])
        flows = np.append(flows[kept], unrouted)

        totals = np.bincount(flows, parts)
        parts = parts / totals[flows] * amount[flows]
        hop_links = np.concatenate([path.links for path in paths])
        hop_amounts = np.repeat(parts, [len(path.links) for path in paths])
        carried = np.bincount(hop_links, hop_amounts, self.numbering.size).astype(np.float64)

        order = np.lexsort((-parts, flows))
        sorted_paths = [paths[route] for route in order.tolist()]
        return Delivery(list(zip(parts[order].tolist(), sorted_paths, strict=True)), carried)

    def throughputs(self, plan: Plan, routing: Routing) -> Floats:
        parts, flows = _amounts_and_flows(routing)
        return np.bincount(flows, parts, len(self.customers)).astype(np.float64)

    def tolerance(self, gap: float) -> float:
        """A rebate lowers the sets' earnings too, which wins much of a wide tolerance back."""
        if self.numbering.size > _FEW_LINKS:
            return _FLOW_GAP_SHARE * gap
        return super().tolerance(gap)

    def thinnings(self, prices: Floats, plan: Plan) -> Callable[[int], Floats]:
        """Every link's earnings fall by the same *rebate*, which grows with the degree.

        If only the cheapest links lost their prices, the flows would go round by them.
        """
        solo = self.numbering.solo
        earnings = self._tightened(prices) * solo
        shares = np.geomspace(_LEAST_REBATE, 1, self.numbering.size)
        rebates = np.append(0, earnings.max() * shares)

        def thinned(degree: int) -> Floats:
            return self._tightened(np.maximum(earnings - rebates[degree], 0) / solo)

        return thinned

    def _tightened(self, prices: Floats) -> Floats:
        """Prices that are no higher, and at which every flow still pays as much.

        A flow's *progress* at a node rises from 0 at its source to its cost at its destination. A
        link need cost no more than the most progress that any flow makes on it.
        """
        from scipy.sparse.csgraph import dijkstra

        loads = self.numbering.loads
        flows = np.arange(len(self.customers))
        sinks, sink_of = np.unique(self._destinations, return_inverse=True)
        blocks = np.array_split(flows, 1 + len(flows) * loads.size // _PAIRS_PER_BLOCK)
        for _ in range(_TIGHTENING_PASSES):
            graph = self._graph(prices)
            from_sources = dijkstra(graph, indices=self._sources)
            to_sinks = dijkstra(graph.T, indices=sinks)
            prices = np.zeros(loads.size)
            for block in blocks:
                behind = from_sources[self._tree_of[block]]  # These are at [flow, node].
                ahead = to_sinks[sink_of[block]]
                cost = behind[np.arange(len(block)), self._destinations[block], None]
                progress = (np.minimum(behind, cost) + np.maximum(cost - ahead, 0)) / 2
                on_links = progress[:, loads.receiver] - progress[:, loads.sender]
                prices = np.maximum(prices, on_links.max(axis=0, initial=0))
        return prices

    def _shortest_path_trees(self, prices: Floats) -> tuple[Floats, Ints]:
        """At [tree, node]: the cost from the tree's source, and the node before, or a negative."""
        from scipy.sparse.csgraph import dijkstra

        graph = self._graph(prices)
        distances, parents = dijkstra(graph, indices=self._sources, return_predecessors=True)
        return distances, parents

    def _graph(self, prices: Floats) -> Any:
        """The prices as a sparse matrix at [sender, receiver]."""
        from scipy.sparse import csr_array

        loads = self.numbering.loads
        senders = loads.sender.astype(np.int32)
        receivers = loads.receiver.astype(np.int32)
        lengths = np.maximum(prices, math.ulp(0.0))  # SciPy may take an entry of 0 for no link.
        return csr_array((lengths, (senders, receivers)), (loads.node_count, loads.node_count))


def _amounts_and_flows(routing: Routing) -> tuple[Floats, Ints]:
    """Each route's amount, and its customer."""
    amounts = np.array([amount for amount, _ in routing], np.float64)
    flows = np.array([path.customer for _, path in routing], np.int64)
    return amounts, flows
