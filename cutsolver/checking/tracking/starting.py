"""A user's first solution, made to fit the problem at hand."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from cutsolver.checking import decision_verifier, set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.runtime.errors import InputError, counted, located, warn


def offer_start(tracker: Tracker, given: Any) -> None:
    """If it is infeasible as it stands, its links are put in one by one, the heaviest first."""
    stated = _stated(tracker, given)
    if (start := _feasible(tracker, stated)) is None:
        start = _rebuilt(tracker, stated)
        if lost := len(stated.links) - len(start.links):
            warn(f"the start is not feasible, and is used without {counted(lost, 'link')}")
    tracker.take_start(start)


def _stated(tracker: Tracker, given: Any) -> Activation:
    """With a channel and a power for each link."""
    from cutsolver.checking.listed import document_of, listed_links  # It loads the readers.

    instance, is_file = tracker.instance, isinstance(given, str | os.PathLike)
    document, place = document_of(instance, given, "the start", vertices=is_file)
    with located(place):
        chosen, _, faults = listed_links(instance, document)
        for fault in faults[:1]:
            raise InputError(fault)
    return chosen


def _feasible(tracker: Tracker, chosen: Activation) -> Activation | None:
    """In the problem's own form, if it works."""
    model = tracker.model
    if not model.chooses_powers:
        chosen = chosen._replace(powers=None)
    if model.channels == 1:
        chosen = chosen._replace(channels=None)
    elif set_verifier.channels_of(chosen).max(initial=0) >= model.channels:
        return None
    if model.power_control and (not model.rated or set_verifier.faults(model, chosen)):
        chosen = decision_verifier.with_powers(model, chosen._replace(powers=None))
    return None if set_verifier.faults(model, chosen) else chosen


def _rebuilt(tracker: Tracker, stated: Activation) -> Activation:
    rows: list[tuple[int, int, float]] = []
    best = Activation(stated.links[:0])
    for place in np.argsort(-tracker.instance.weights[stated.links], kind="stable"):
        for row in _ways(tracker, stated, int(place)):
            if tracker.clock.expired:
                return best
            trial = _feasible(tracker, Activation(*map(np.array, zip(*rows, row, strict=True))))
            if trial is not None:
                rows, best = [*rows, row], trial
                break
    return best


def _ways(tracker: Tracker, stated: Activation, place: int) -> Iterator[tuple[int, int, float]]:
    """A link with each channel and power to try, its own first."""
    own = set_verifier.channels_of(stated).item(place)
    powers = set_verifier.powers(tracker.instance, stated).item(place)
    for channel in dict.fromkeys((own, *range(tracker.model.channels))):
        for power in dict.fromkeys(
            (powers, *tracker.model.levels_of(stated.links)[place].tolist())
        ):
            yield stated.links.item(place), channel, power
