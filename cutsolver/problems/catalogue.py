"""All methods of `solve`, and the one function that chooses among them."""

from collections.abc import Iterator
from functools import lru_cache

from cutsolver.arguments import validation
from cutsolver.effort.turns import finish
from cutsolver.model.features import PLAIN, WORDS, F, Feature, choose
from cutsolver.problems.method import Method
from cutsolver.settings import Settings
from cutsolver.tracking.tracker import Tracker

EXACT = ("auto", "m2", "m2-iterative", "m1", "m1-lazy", "linearized", "search", "mixed-monotonic")
_RULES = ("greedy", "link-removal", "local-search", "sdp", "grid", "dispersion", "max-links")
METHOD_NAMES = (*EXACT, *_RULES, "fplinq", "wmmse")


def declared() -> Iterator[Method]:
    """The first that fits is taken. Modules load one by one, so no solve pays for later ones."""
    from cutsolver.problems import activation

    yield from activation.METHODS
    from cutsolver.problems import formulations, heuristics

    yield from (*heuristics.METHODS, *formulations.METHODS)
    from cutsolver.problems import power_control

    yield from power_control.METHODS
    from cutsolver.problems import continuous_power

    yield from continuous_power.METHODS
    from cutsolver.problems import ruled

    yield from ruled.CONSTRAINED
    from cutsolver.problems import allocation, certified

    yield from (*allocation.METHODS, *ruled.OWN_RECEIVER, *ruled.PENALISED)
    yield from (*allocation.OWN_RECEIVER, *certified.METHODS)


def method_for(features: Feature, settings: Settings, channels: int = 2) -> Method:
    """Whatever cannot be served is refused by name."""
    name = validation.choose("method", settings.method, METHOD_NAMES)
    method = _chosen(name, features, channels)
    if settings.changes:
        context = " with ".join(["", *map(_words(channels).__getitem__, features & ~PLAIN)])
        method.require(settings, context)
    return method


def steps(tracker: Tracker) -> Iterator[None]:
    """Of a solve inside work that is already supervised."""
    return _chosen(tracker.settings.method, tracker.model.features).steps(tracker)


def run(tracker: Tracker) -> None:
    finish(steps(tracker))


@lru_cache(256)
def _chosen(name: str, features: Feature, channels: int = 2) -> Method:
    return choose(declared, name, features, "method", _words(channels))


def _words(channels: int) -> dict[Feature, str]:
    return WORDS | {F.CHANNELS: f"--channels {channels}"}
