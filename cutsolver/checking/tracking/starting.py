"""A user's first solution, made to fit the problem at hand."""

import os
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cutsolver.checking import decision_verifier, set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.runtime.errors import InputError, counted, located, warn


class _Choice(NamedTuple):
    """One link of a set, with its channel and power. The fields match those of `Activation`."""

    link: int
    channel: int
    power: float


def offer_start(tracker: Tracker, solution: Any) -> None:
    """Give the tracker a user's solution, in any form that `verify` reads.

    If it is infeasible as it stands, its links are put in one by one, the heaviest first.
    """
    stated = _read(tracker, solution)
    start = _fitted(tracker, stated)
    if start is None:
        start = _rebuilt(tracker, stated)
        lost = len(stated.links) - len(start.links)
        if lost:
            warn(f"the start is not feasible, and is used without {counted(lost, 'link')}")
    tracker.take_start(start)


def _read(tracker: Tracker, solution: Any) -> Activation:
    """The user's links, with a channel and a power for each."""
    from cutsolver.checking.listed import document_of, listed_links  # It loads the readers.

    instance = tracker.instance
    is_file = isinstance(solution, str | os.PathLike)
    document, place = document_of(instance, solution, "the start", vertices=is_file)
    with located(place):
        chosen, _, faults = listed_links(instance, document)
        if faults:
            raise InputError(faults[0])
    return chosen


def _fitted(tracker: Tracker, chosen: Activation) -> Activation | None:
    """The set with only the choices that this problem has, or None if that is not feasible."""
    model = tracker.model
    if not model.chooses_powers:
        chosen = chosen._replace(powers=None)
    if model.channels == 1:
        chosen = chosen._replace(channels=None)
    elif set_verifier.channels_of(chosen).max(initial=0) >= model.channels:
        return None
    # Where rates count, the user's powers are part of the answer, and stay if they work.
    if model.power_control and (not model.rated or set_verifier.faults(model, chosen)):
        chosen = decision_verifier.with_powers(model, chosen._replace(powers=None))
    return None if set_verifier.faults(model, chosen) else chosen


def _rebuilt(tracker: Tracker, stated: Activation) -> Activation:
    """A feasible subset, built greedily. A link may move to another channel or power level."""
    kept: list[_Choice] = []
    best = Activation(stated.links[:0])
    heaviest_first = np.argsort(-tracker.instance.weights[stated.links], kind="stable")
    for place in heaviest_first:
        for choice in _choices(tracker, stated, int(place)):
            if tracker.clock.expired:
                return best
            trial = _fitted(tracker, _as_activation([*kept, choice]))
            if trial is not None:
                kept.append(choice)
                best = trial
                break
    return best


def _choices(tracker: Tracker, stated: Activation, place: int) -> Iterator[_Choice]:
    """The link at `place` with each channel and power to try, the stated ones first."""
    link = stated.links.item(place)
    stated_channel = set_verifier.channels_of(stated).item(place)
    stated_power = set_verifier.powers(tracker.instance, stated).item(place)
    levels = tracker.model.levels_of(stated.links)[place].tolist()
    for channel in dict.fromkeys((stated_channel, *range(tracker.model.channels))):
        for power in dict.fromkeys((stated_power, *levels)):
            yield _Choice(link, channel, power)


def _as_activation(choices: list[_Choice]) -> Activation:
    links, channels, powers = zip(*choices, strict=True)
    return Activation(np.array(links), np.array(channels), np.array(powers))
