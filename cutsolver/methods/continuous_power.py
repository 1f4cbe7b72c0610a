"""The weighted sum of Shannon rates, with each sender's power anywhere up to its cap.

`power/` has the parts, which take turns here: a local search for good powers, two relaxations
(*chords* and *tangents*), and on many links the sum of the optima of *blocks* of links. Under
power budgets, the chords take turns with a tree of solves in which those only have a price.
"""

from collections.abc import Iterator

import numpy as np

from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods.first_bound import SOURCE, degree_bound
from cutsolver.model.features import F
from cutsolver.model.network.loads import Loads
from cutsolver.model.network.naming import input_error
from cutsolver.power import fairness, mixed_monotonic, primal
from cutsolver.power.association.bound import Association
from cutsolver.power.blocks.bound import Blocks
from cutsolver.power.budget_prices import PricedBudgets
from cutsolver.power.chords import Chords
from cutsolver.power.network import PowerProblem, ScaledNetwork
from cutsolver.power.tangents import Tangents
from cutsolver.runtime.errors import warn
from cutsolver.runtime.turns import GeneratorProcedure, Share, take_turn

_OPENING_WORK = 3000
"""Of local search before any bound, for each pair of links. More delays the first bound."""
_MOST_OPENING_WORK = 200_000_000
_LOCAL_SEARCH_OPENINGS = 4
"""The method local-search runs so many times as long."""
_ON_OFF_WORK = 300_000_000
"""For the best set at full power, which is a good start."""
_FEWEST_FOR_ON_OFF = 13
"""Links. On fewer, the proof comes before that search is set up."""

_DECIBELS_PER_LINK = 2.0
_FEWEST_FOR_TANGENTS = 8
"""Chords get most of the work if the median SNR is over 2 dB times (links - 8)."""
_SELF_INTERFERENCE_DECIBELS = 10
"""The SNR must be so much higher under self-interference, which slows the chords most."""
_MOST_SELF_INTERFERENCE = 1.2
"""The median, over the noise. With more, many best powers lie between the tangents' levels."""
_TRAILING_SHARE = 0.05
"""Work for the bound that does not lead, for each unit of work for the one that does."""
_HEAD_START = 50_000_000
"""Work for the leading relaxation before any other bound starts. Most small networks end in it."""
_TRIAL_WORK = 2_000_000_000
"""After so much work, the relaxation with the better bound leads."""
_BEFORE_PRICES = 1_000_000
"""Work for the chords before budgets are priced. The smallest networks end in it."""
_BRANCHING_SHARE = 3
"""Work for a tree of priced budgets, for each unit for the chords, which win where few are on."""
_BLOCKS_OPENING = 500_000_000
"""Work for about two rounds of blocks that do not lead. More delays the proof."""
_MOST_PROVABLE = 24
"""Links. On no more, the lead never changes, since chords fall only as their proof ends."""
_MOST_FOR_ROUGH_PROOFS = 32
"""Links of a smooth network on which chords lead. On no more, their rough proofs beat blocks."""


def search(tracker: Tracker, _: Loads, in_blocks: bool = True) -> Iterator[None]:
    """The exact method. A block's own problem is not split `in_blocks` again."""
    opened = _open(tracker, openings=1)
    if opened is None:
        return
    problem, local = opened
    problem.tighten(float(problem.network.solo.sum()), "degree bound")
    yield

    relaxations = _relaxations(problem)
    procedures = _as_procedures(problem, relaxations)
    if problem.network.has_budgets:
        procedures.insert(0, _priced_budgets(problem))
    elif in_blocks and problem.network.size >= tracker.settings.tuning.fewest_in_blocks:
        procedures.insert(0, _blocks(problem, relaxations))
    if in_blocks and Association.suits(problem):
        procedures.insert(0, _association(problem))
    while not (tracker.finished or all(procedure.ended for procedure in procedures)):
        take_turn([local, *procedures])
        yield

    if not (tracker.finished or _is_pricing(tracker)):
        size = problem.network.size
        warn(f"the bound for {size:,} links over continuous powers can fall no further")
        while tracker.settings.time_limit is not None and not tracker.finished:
            local.step(max(local.work, _HEAD_START))


def _is_pricing(tracker: Tracker) -> bool:
    """Whether the solve is a step of another one. A user's costs are charges only once restated."""
    return bool(tracker.cutoff) or F.CHARGES in tracker.evaluator.model.features


def _relaxations(problem: PowerProblem) -> list[Chords | Tangents]:
    """The relaxations that hold for this network. The last one leads: it gets most of the work."""
    network = problem.network
    tangents = [Tangents(problem)] if Tangents.hold_for(network) else []
    if network.size > problem.tracker.settings.tuning.most_chord_links:
        return [*tangents]
    if _suits_tangents(network):
        return [Chords(problem), *tangents]
    return [*tangents, Chords(problem)]


def _suits_tangents(network: ScaledNetwork) -> bool:
    """Whether tangents are likely to be quicker than chords."""
    self_interference = network.effect.diagonal()
    has_sinr_limits = network.need.any() or network.top < np.inf
    if has_sinr_limits or np.median(self_interference / network.noise) > _MOST_SELF_INTERFERENCE:
        return False
    highest_db = _DECIBELS_PER_LINK * (network.size - _FEWEST_FOR_TANGENTS)
    if self_interference.any():
        highest_db += _SELF_INTERFERENCE_DECIBELS
    median_snr_db = -10 * np.log10(np.median(network.noise))
    return bool(median_snr_db <= highest_db)


def _as_procedures(
    problem: PowerProblem, relaxations: list[Chords | Tangents]
) -> list[GeneratorProcedure]:
    """The relaxations as procedures that take turns."""

    def share_of_the_first(_: bool) -> Share:
        work = sum(procedure.work for procedure in procedures)
        is_tried = problem.network.size > _MOST_PROVABLE and work > _TRIAL_WORK
        if is_tried and relaxations[0].bound < relaxations[-1].bound:
            return Share(1 / _TRAILING_SHARE)
        return Share(_TRAILING_SHARE, lead=-_TRAILING_SHARE * _HEAD_START)

    clock = problem.tracker.clock
    procedures = [
        GeneratorProcedure(each.steps(), clock, share_of_the_first) for each in relaxations
    ]
    return list(procedures)  # A copy, so that the share counts only these.


def _blocks(problem: PowerProblem, relaxations: list[Chords | Tangents]) -> GeneratorProcedure:
    """The bound by blocks. It leads on a network too large to prove, unless it is beaten."""
    blocks = Blocks(problem, lambda block: search(block, block.model.loads, in_blocks=False))

    # Where chords lead, their proof takes seconds, and the first blocks say more in far less.
    chords_lead = bool(relaxations) and isinstance(relaxations[-1], Chords)
    has_quick_chords = chords_lead and problem.network.smooth
    is_soon_bounded = has_quick_chords and problem.network.size <= _MOST_PROVABLE
    needs_opening = chords_lead and problem.tracker.wants_early_bounds and not is_soon_bounded
    opening_work = _BLOCKS_OPENING if needs_opening else 0
    most_without_lead = _MOST_FOR_ROUGH_PROOFS if has_quick_chords else _MOST_PROVABLE

    def share(_: bool) -> Share:
        is_beaten = any(each.bound < blocks.bound < np.inf for each in relaxations)
        if problem.network.size <= most_without_lead or is_beaten:
            return Share(_TRAILING_SHARE, lead=opening_work, wait=_HEAD_START)
        return Share(1 / _TRAILING_SHARE, wait=_HEAD_START)

    return GeneratorProcedure(blocks.steps(), problem.tracker.clock, share)


def _priced_budgets(problem: PowerProblem) -> GeneratorProcedure:
    """The bound from prices. It leads, but by less once it has met a duality gap."""

    def prove(priced: Tracker) -> Iterator[None]:
        priced.tighten(degree_bound(priced, priced.model.loads), SOURCE)
        if not priced.finished:
            yield from search(priced, priced.model.loads)

    prices = PricedBudgets(problem, prove)

    def share(_: bool) -> Share:
        if prices.has_branched:
            return Share(_BRANCHING_SHARE)
        return Share(1 / _TRAILING_SHARE, wait=_BEFORE_PRICES)

    return GeneratorProcedure(prices.steps(), problem.tracker.clock, share)


def _association(problem: PowerProblem) -> GeneratorProcedure:
    """The bound for links that share nodes. It leads where there are few senders."""
    bound = Association(problem, lambda links: search(links, links.model.loads, in_blocks=False))
    share = Share(1 / _TRAILING_SHARE, lead=_HEAD_START) if bound.leads else Share(1)
    return GeneratorProcedure(bound.steps(), problem.tracker.clock, lambda _: share)


def greedy(tracker: Tracker, _: Loads) -> None:
    _open(tracker, openings=0)


def local_search(tracker: Tracker, _: Loads) -> None:
    _open(tracker, _LOCAL_SEARCH_OPENINGS)


def wmmse(tracker: Tracker, _: Loads) -> None:
    """The baseline of Shi, Razaviyayn, Luo and He (2011)."""
    if not tracker.finished:
        problem = PowerProblem(tracker)
        primal.serve_the_required(problem)
        primal.wmmse(problem)


def monotonic(tracker: Tracker, _: Loads) -> None:
    """The exact baseline of Matthiesen, Hellings, Jorswieck and Utschick (2020)."""
    problem = PowerProblem(tracker)
    unserved = {
        "thresholds": problem.network.need,
        "a min_power": problem.network.lowest,
        "links that share a node": problem.network.clash,
    }
    for name, values in unserved.items():
        if values.any():
            raise input_error(tracker.instance, f"the method mixed-monotonic cannot serve {name}")
    mixed_monotonic.run(problem)


def fair(tracker: Tracker, _: Loads) -> None:
    """The exact methods for the two fair objectives, which are convex problems."""
    fairness.offer_the_caps(tracker)
    if tracker.finished:
        return
    if tracker.model.objective.logarithmic:
        fairness.proportional(tracker)
    else:
        fairness.max_min(tracker)


def offer_the_best_link_alone(problem: PowerProblem) -> None:
    shares = np.zeros(problem.network.size)
    shares[np.argmax(problem.network.solo)] = 1
    problem.offer(shares, "greedy")


def _open(tracker: Tracker, openings: int) -> tuple[PowerProblem, primal.PowerSearch] | None:
    """Offer first answers: ascents from a few starts, and so many rounds of local search.

    Returns the problem and the local search, which can go on, or None if the solve has ended.
    """
    if not (tracker.model.loads.size or tracker.model.has_rules):
        tracker.tighten(0.0, "degree bound")
    if tracker.proved:
        return None
    problem = PowerProblem(tracker)
    network = problem.network
    local = primal.PowerSearch(problem)
    primal.serve_the_required(problem)
    if not (tracker.proved or primal.can_earn(problem)):
        problem.tighten(0.0, "degree bound")
    if tracker.proved:
        return None

    if not network.required.any():
        offer_the_best_link_alone(problem)
    if tracker.settings.uses("greedy"):
        primal.offer_polished(problem, problem.best, "greedy")
        primal.offer_polished(problem, primal.wmmse(problem), "greedy")
    if tracker.settings.uses("local-search") and openings:
        is_restricted = network.required.any() or network.has_budgets
        suits_on_off = network.size >= _FEWEST_FOR_ON_OFF and not is_restricted
        if suits_on_off and not _is_pricing(tracker) and not tracker.finished:
            primal.offer_polished(problem, primal.on_off(problem, _ON_OFF_WORK), "local-search")
        local.step(openings * min(_OPENING_WORK * network.size**2, _MOST_OPENING_WORK))
    return None if tracker.finished else (problem, local)
