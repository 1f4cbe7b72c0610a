"""A list from one search, whose passes each meet the sets down to a lower floor than the last."""

import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods.listing.by_items import ByItems
from cutsolver.methods.listing.by_senders import BySenders
from cutsolver.methods.listing.ranking import Ranking
from cutsolver.model.features import LOADED, RULES, F
from cutsolver.model.network.loads import usable_loads
from cutsolver.runtime.arrays import no_links
from cutsolver.runtime.constants import MAX_DENSE_ITEMS
from cutsolver.runtime.turns import finish
from cutsolver.search.lanes.building import build_space
from cutsolver.search.sets import set_search

Pass: TypeAlias = Callable[[], Iterator[Activation | None]]
"""Meets every set, but the empty one, that could enter the ranking. None stands for a pause."""

_POWER_CONTROL = F.WEIGHTS | F.POWER_CONTROL | F.SELF_INTERFERENCE | F.BUDGETS
_SUM_RATE = F.SHANNON | F.FIXED_POWERS | F.SELF_INTERFERENCE
_FEW_LINKS = 40
"""On up to so many, the search over links lists the sets of any model at fixed powers."""
_VERY_FEW_LINKS = 16
"""On up to so many, meeting every set costs less than better bounds, or solves, would save."""
_FIRST_DROP = 0.004
"""The first pass lists the sets within this share of the optimum."""
_GROWTH = 1.6
"""Each further pass reaches so many times as far. Less would repeat more work."""


def search_for_sets(tracker: Tracker, ranking: Ranking) -> Pass | None:
    """The search that suits the model, or None if it has none. The `tracker` holds a good set."""
    model = tracker.model
    features = model.features
    links = usable_loads(tracker.instance).link
    if not len(links):
        return None
    if features in LOADED and len(links) > _FEW_LINKS and model.loads.size:
        space = build_space(model.instance, model.loads, tracker.unit, tracker.clock)
        return None if space is None else BySenders(tracker, space, ranking).sets

    if len(links) <= _VERY_FEW_LINKS:
        suits_items = features in _POWER_CONTROL | RULES
    else:
        suits_items = features in _POWER_CONTROL or features in _SUM_RATE
    if suits_items and len(links) <= MAX_DENSE_ITEMS:
        return ByItems(tracker, ranking).sets

    if features in set_search.ALLOWS_AS_LINKS and (
        len(links) <= _FEW_LINKS or F.FUNCTION in features
    ):
        search = set_search.SetSearch(tracker, links)
        finish(search.rank())
        return lambda: search.sets_reaching(lambda: ranking.least_value)
    return None


def list_by_passes(
    tracker: Tracker, one_pass: Pass, ranking: Ranking, rival: Iterator[bool]
) -> bool:
    """Fill the ranking, and say whether the list is complete.

    The best sets come first even where all are wanted, so that a limit leaves out the worst. After
    each set, the `rival` takes a step, and says whether it has completed the list in its own way.
    """
    optimum = tracker.lower
    ranking.take(Activation(no_links()))
    weights = tracker.instance.weights
    # About as far as the worst set lies under the optimum. A deeper drop lists all that is left.
    deepest_drop = optimum - float(weights[weights < 0].sum())
    drop = _FIRST_DROP * (abs(optimum) or float(np.abs(weights).sum()) or 1)
    while not tracker.clock.expired:
        ranking.floor = optimum - drop if drop < deepest_drop else -math.inf
        for chosen in one_pass():
            if tracker.clock.expired:
                return False
            if chosen is not None:
                ranking.take(chosen)
            if next(rival, False):
                return True
        if ranking.is_settled_by_this_pass():
            return True
        ranking.ceiling = ranking.floor
        drop = max(drop * _GROWTH, drop + (tracker.unit or 0))
    return False
