"""Make prices valid by listing every set that earns too much, and lowering only its links.

Dividing all prices by the most that a set earns would cost the whole bound that set's excess. Here
it costs about that share of one slot. Prices only fall, so a set that has been dealt with, or that
the search has ruled out at the first prices, stays under the cutoff.
"""

import math

import numpy as np

from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.model import Model
from cutsolver.model.network.loads import Loads
from cutsolver.model.settings import Settings
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling.rate_steps import RateSteps
from cutsolver.search.dolls.sweep import Sweep
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.lanes.building import build_space
from cutsolver.search.procedure import Context
from cutsolver.search.race import Race
from cutsolver.search.space import Space

_ROUNDING = 1e-12
"""Relative. A set's earnings are a short sum of products, and may be off by this."""


def valid_prices_under(
    steps: RateSteps, prices: Floats, cutoff: float, settings: Settings, clock: Clock
) -> tuple[Floats | None, list[Activation]]:
    """Valid prices, or None if the proof does not end; and the sets that earned over `cutoff`.

    The prices are lowered until no set earns over the cutoff, and then divided by it. The sets are
    only hints for a master, since the verifier has not seen them.
    """
    model = Model(steps.network.with_weights(prices[steps.link] * steps.rate))
    loads = model.loads
    space = build_space(model.instance, loads, None, clock) if loads.size else None
    if space is None:
        return None, []
    need = max(1, math.floor(cutoff / space.unit))
    sweep = _ranked_sweep(Tracker(model, settings, None, clock), space, need)

    lowered = prices.copy()
    sets: list[Activation] = []
    for items in sweep.sets_reaching(lambda: need):
        if clock.expired:
            return None, sets
        if items is not None:
            modes = _working_modes(loads, space.senders[items])
            if (best := _lower(steps, modes, lowered, cutoff)) is not None:
                sets.append(best)
    return lowered / (cutoff * (1 + _ROUNDING)), sets


def _ranked_sweep(tracker: Tracker, space: Space, need: int) -> Sweep:
    """A sweep whose ranks are tight enough to list the sets that reach `need`, if time lasts."""
    incumbent = Incumbent(space)
    incumbent.cut_off(need - 1)
    race = Race(space, Context(incumbent, tracker, tracker.settings.tuning.table_bytes))
    with tracker.pool:
        race.step(0)
        while race.bound > incumbent.value and not tracker.clock.expired:
            race.step(0)
    return race.leader


def _working_modes(loads: Loads, senders: Ints) -> Ints:
    """The modes of these senders that bear all the others."""
    senders = np.unique(senders)
    is_sending = np.zeros(loads.node_count, bool)
    is_sending[senders] = True
    modes = np.flatnonzero(is_sending[loads.sender])
    works = loads.on(modes, senders).sum(axis=1) <= 1
    return loads.link[modes[works]]


def _lower(steps: RateSteps, modes: Ints, prices: Floats, cutoff: float) -> Activation | None:
    """Lower `prices` in place, until one of the `modes` for each sender earns `cutoff` at most.

    Returns the set that earned the most, if that was more.
    """
    links = steps.link[modes]
    earned = prices[links] * steps.rate[modes]
    best_first = np.argsort(-earned, kind="stable")
    links = links[best_first]
    earned = earned[best_first]
    senders = steps.network.senders[modes[best_first]]
    _, bests, sender_of = np.unique(senders, return_index=True, return_inverse=True)
    total = earned[bests].sum()
    if total <= cutoff:
        return None
    # Each sender's best mode loses the same share, and its other modes may earn no more than that.
    allowed = earned[bests][sender_of] * (cutoff / total)
    np.minimum.at(prices, links, allowed / steps.rate[modes[best_first]])
    return Activation(np.sort(links[bests]))
