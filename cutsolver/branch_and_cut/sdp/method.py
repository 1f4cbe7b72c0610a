"""The method `sdp` of Halldórsson and Mitra (2011), and its use as a heuristic inside the tree."""

import numpy as np

from cutsolver.branch_and_cut.sdp import rounding, scs
from cutsolver.branch_and_cut.sdp.relaxations import link_relaxation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.network.loads import Loads
from cutsolver.model.network.naming import input_error
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.search.heuristics.greedy import greedy
from cutsolver.search.lanes.building import undominated

_MOST_LINKS = 500
"""The program has a variable for each pair."""
_SAMPLES = 50
"""Of the randomised rounding. More may find a better set, at a repair each."""
_ITERATIONS_TIMES_PAIRS = 2e7
"""SCS's iterations times the squared number of links. More give a tighter bound, later."""
_FEWEST_ITERATIONS = 300
_MOST_ITERATIONS = 5000
_ROUGH_SAMPLES = 5
_ROUGH_ITERATIONS = 200
"""Inside the tree, where more would take time from the LPs."""
_ROUGH_ACCURACY = 1e-3
"""Both absolute and relative, on SCS's residuals, where the relaxation only guides a heuristic."""


def run(tracker: Tracker, loads: Loads) -> None:
    """Bound the optimum by the relaxation, and offer the set that the chosen rounding gives."""
    kept = undominated(loads, tracker.clock) if tracker.settings.dominance else loads
    if kept is None and tracker.clock.expired:
        return
    loads = loads if kept is None else kept
    if loads.size > _MOST_LINKS:
        raise input_error(
            tracker.instance,
            f"the sdp model is too large to build: a {loads.size + 1:,} x {loads.size + 1:,} "
            f"matrix for {loads.size:,} links, over the limit of {_MOST_LINKS} links",
        )
    with tracker.heuristic("sdp"):
        affordable = _ITERATIONS_TIMES_PAIRS / loads.size**2
        iterations = int(np.clip(affordable, _FEWEST_ITERATIONS, _MOST_ITERATIONS))
        relaxed = scs.solve(link_relaxation(loads), tracker.clock, iterations)
        tracker.tighten(relaxed.bound, "sdp")
        shares = relaxed.matrix[-1, :-1]
        random = np.random.default_rng(tracker.settings.seed)
        samples = [rounding.sample(shares, random) for _ in range(_SAMPLES)]
        sampled = [rounding.survivors(loads, links) for links in samples]
        filtered = rounding.survivors(loads, rounding.filtered(shares))
        tracker.statistics["sdp"] = {
            "relaxation_bound": relaxed.bound,
            "sampling_mean": float(np.mean([loads.weight[links].sum() for links in sampled])),
            "filter": float(loads.weight[filtered].sum()),
        }
        if tracker.settings.rounding == "full":
            answer = _best_repair(loads, shares, samples)
        elif tracker.settings.rounding == "sampling":
            answer = sampled[0]
        else:
            answer = filtered
        tracker.offer(loads.link[answer], "sdp")


def round_favourites(tracker: Tracker, loads: Loads, favourites: Ints) -> Ints:
    """A feasible set from a short solve of the relaxation over a few links."""
    few = loads.subset(favourites)
    relaxed = scs.solve(link_relaxation(few), tracker.clock, _ROUGH_ITERATIONS, _ROUGH_ACCURACY)
    shares = relaxed.matrix[-1, :-1]
    random = np.random.default_rng(tracker.settings.seed)
    samples = [rounding.sample(shares, random) for _ in range(_ROUGH_SAMPLES)]
    return favourites[_best_repair(few, shares, samples)]


def _best_repair(loads: Loads, shares: Floats, samples: list[Ints]) -> Ints:
    """The heaviest of the filter's set and the samples, each made feasible and completed."""
    starts = [rounding.filtered(shares), *samples]
    answers = [rounding.repaired(loads, links, shares) for links in starts]
    # Where the relaxation is flat at 1/2 the shares say nothing, and the plain order does better.
    answers.append(greedy(loads, rounding.survivors(loads, starts[0])))
    return max(answers, key=lambda links: loads.weight[links].sum())
