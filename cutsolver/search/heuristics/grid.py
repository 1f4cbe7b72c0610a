"""The method `grid` at fixed powers: the approximation of Andrews and Dinitz (2009), Theorem 7."""

from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.network.loads import Loads
from cutsolver.model.network.requirements import require_positions
from cutsolver.runtime.arrays import Ints, no_links
from cutsolver.runtime.errors import InputError
from cutsolver.search.heuristics import squares
from cutsolver.search.heuristics.opening import cover_greedily


def run(tracker: Tracker, loads: Loads) -> None:
    """The method's entry point."""
    if tracker.settings.zero_noise:
        raise InputError("--zero-noise chooses powers, so it needs --power-control")
    with tracker.heuristic("grid"):
        tracker.offer(spaced_links(tracker, loads), "grid")


def spaced_links(tracker: Tracker, loads: Loads) -> Activation:
    """The heaviest set that the squares give on each channel in turn, within the time limit."""
    instance = tracker.instance
    model = tracker.model
    # With more channels, or with powers still to choose, one channel's set is only a step.
    sets_are_answers = model.channels == 1 and not model.power_control
    positions = require_positions(instance, "the method grid")

    def one_channel(free: Loads) -> Ints:
        best = no_links()
        for links in squares.grid(free, positions, instance.reference_distance or 0):
            best = max(best, links, key=lambda chosen: free.weight[chosen].sum())
            if sets_are_answers:
                tracker.offer(free.link[best], "grid")
            if tracker.clock.expired:
                break
        return best

    return cover_greedily(tracker, loads, one_channel)
