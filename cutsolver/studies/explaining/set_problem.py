"""A problem of `solve`, and whether some of its members can hold together."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods import catalogue
from cutsolver.methods.configuration import Configuration
from cutsolver.model import rules
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.constraints import Constraint
from cutsolver.model.network.naming import node_name
from cutsolver.model.network.network import details
from cutsolver.model.network.variants import sharing_set_up, variant
from cutsolver.model.objectives import MIN_POWER, RATE, WEIGHT
from cutsolver.model.options import ProblemOptions
from cutsolver.model.results.result import Result
from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.caching import cached_property
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.studies.explaining import margins
from cutsolver.studies.explaining.members import (
    Kind,
    Member,
    constraints_and_budgets,
    mask_of,
    members_of,
    numbers_of,
    with_only,
)
from cutsolver.studies.explaining.problem import TIME_SHARE, Problem
from cutsolver.studies.explaining.suspects import suspects_first

_MOST_CHOICES = 256
"""Of the further receivers that are served to meet a constraint. Each choice takes a solve."""


@dataclass(frozen=True)
class SetProblem(Problem):
    """A problem whose solution is one set of links."""

    def pose(self) -> Model:
        return Configuration(self.options, self.settings).pose(self.instance)[0]

    def best(self, clock: Clock) -> Result:
        configuration = Configuration(self.options, self.settings)
        return configuration.solve(self.instance, None, clock.share(TIME_SHARE))

    def requiring(self, links: Sequence[int], leader: int | None = None) -> "SetProblem":
        """The problem in which these links must be on too."""
        required = np.isin(np.arange(self.instance.link_count), links)
        if self.instance.required is not None:
            required |= self.instance.required
        instance = sharing_set_up(self.instance, required=required if required.any() else None)
        return replace(self, instance=instance, leader=leader)

    def members(self) -> list[Member]:
        links = suspects_first(self.model, np.flatnonzero(self.model.must_be_on), self.leader)
        members = members_of(Kind.LINK, links)
        if self.model.objective.least_power:
            members += members_of(Kind.RECEIVER, _hardest_receivers_first(self.model.instance))
        return members + constraints_and_budgets(self.instance)

    def _decide(self, members: Sequence[Member], clock: Clock) -> bool | None:
        if self.options.aim.least_power:
            return self._can_serve(members, clock)
        # The other links weigh nothing, so the methods look only at those that a rule may need.
        on = mask_of(members, Kind.LINK, self.instance.link_count)
        instance = with_only(self._without_costs, members).with_weights(on.astype(float))
        if instance.min_rates is not None:
            min_rates = np.where(on, instance.min_rates, 0.0)
            instance = variant(instance, min_rates=min_rates if min_rates.any() else None)
        return self._has_solution(Model.of(instance, self._plain_options), clock)

    @cached_property
    def _without_costs(self) -> Instance:
        return self.instance if self.instance.cost is None else variant(self.instance, cost=None)

    @cached_property
    def _plain_options(self) -> ProblemOptions:
        """Options with the same feasible sets, under which no link is on unless it is required."""
        objective = RATE if self.options.aim.rated else WEIGHT
        return replace(
            self.options,
            objective=objective.name,
            serve_all=False,
            circuit_power=None,
            amplifier_efficiency=None,
        )

    def _can_serve(self, members: Sequence[Member], clock: Clock) -> bool | None:
        """Decide under min-power, whose method serves the receiver of every link that it is given.

        A receiver that is no member may still be needed, for a constraint that wants a link to it.
        So each choice among such receivers is tried.
        """
        instance = with_only(self.model.instance, members)
        served = set(numbers_of(members, Kind.RECEIVER))
        served.update(instance.receivers[numbers_of(members, Kind.LINK)].tolist())
        wanted = rules.wanted(rules.rule_rows(instance.constraints), instance.link_count)
        optional = sorted(set(instance.receivers[wanted].tolist()) - served)
        options = ProblemOptions(objective=MIN_POWER.name, channels=self.model.channels)

        for tried, further in enumerate(_subsets(optional)):
            if tried == _MOST_CHOICES:
                return None
            links = np.flatnonzero(np.isin(instance.receivers, [*served, *further]))
            part = _on_links(instance, links)
            if part is None:
                continue
            verdict = self._has_solution(Model.of(part, options), clock) if len(links) else True
            if verdict is not False:
                return verdict
        return False

    def _has_solution(self, model: Model, clock: Clock) -> bool | None:
        """Solve up to the first verified solution, or up to the proof that there is none."""
        tracker = Tracker(
            model, self.settings, None, clock, satisfied=lambda tracker: tracker.has_solution
        )
        if not tracker.has_solution:
            catalogue.run(tracker)
        if tracker.has_solution:
            return True
        return False if tracker.infeasible else None

    def cause(self, conflict: Sequence[Member], clock: Clock) -> str | None:
        instance = self.model.instance
        links = np.array(numbers_of(conflict, Kind.LINK), np.int64)
        receivers = numbers_of(conflict, Kind.RECEIVER)
        if receivers:
            return _lack_of_senders(instance, receivers)
        if not len(links) or len(links) < len(conflict):
            return None
        node = _overused_node(instance, links)
        if node is not None:
            return f"They share {node_name(instance, node)}, which can be in only one of them."
        if self.model.channels > 1:
            return f"No way to put them on the {self.model.channels} channels lets all work."
        if details(instance).conflicts is not None:
            return "An edge of the graph joins them."
        at_full_power = Activation(links, powers=self.model.levels_of(links)[:, 0])
        return margins.failure_at_full_power(self.model, at_full_power)


def _hardest_receivers_first(instance: Instance) -> Ints:
    """The receivers, by the number of links that could serve each alone."""
    receivers = np.unique(instance.receivers)
    choices = np.bincount(instance.receivers, details(instance).usable, instance.node_count)
    return receivers[np.argsort(choices[receivers], kind="stable")]


def _subsets(nodes: list[int]) -> Iterator[tuple[int, ...]]:
    for size in range(len(nodes) + 1):
        yield from combinations(nodes, size)


def _on_links(instance: Instance, links: Ints) -> Instance | None:
    """The network with only these links. None if a constraint cannot hold without the others."""
    place_of = {link: place for place, link in enumerate(links.tolist())}
    constraints = []
    for each in instance.constraints:
        terms = zip(each.links, each.coefficients, strict=True)
        kept = {place_of[link]: coefficient for link, coefficient in terms if link in place_of}
        if kept:
            constraints.append(Constraint(list(kept), list(kept.values()), each.lower, each.upper))
        elif (each.lower or 0) > 0 or (each.upper or 0) < 0:
            return None
    required = None if instance.required is None else instance.required[links]
    return variant(instance, links, required=required, constraints=tuple(constraints))


def _overused_node(instance: Instance, links: Ints) -> int | None:
    """A node with one radio that several of the links need, other than for one broadcast."""
    senders = Counter(instance.senders[links].tolist())
    if instance.broadcast is not None:
        for sender in np.flatnonzero(instance.broadcast).tolist():
            senders[sender] = min(senders[sender], 1)
    uses = senders + Counter(instance.receivers[links].tolist())
    for node, count in uses.items():
        if count > 1 and (instance.radios is None or instance.radios[node] == 1):
            return int(node)
    return None


def _lack_of_senders(instance: Instance, receivers: list[int]) -> str | None:
    """The cause, if too few senders reach these receivers even without interference."""
    reaching = np.isin(instance.receivers, receivers) & details(instance).usable
    senders = np.unique(instance.senders[reaching])
    if not len(senders):
        return "No link there meets its threshold, even alone."
    serves_one_each = instance.broadcast is None and instance.radios is None
    if serves_one_each and len(senders) < len(receivers):
        return f"Each needs a sender of its own, and only {len(senders):,} can reach any of them."
    return None
