"""What a model can have or a caller can ask for, and the choice among those who allow it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Flag, auto
from typing import TypeVar

from cutsolver.errors import InputError


class Feature(Flag):
    WEIGHTS = auto()
    FIXED_POWERS = auto()
    SHANNON = auto()
    TABLE = auto()
    FAIRNESS = auto()
    EFFICIENCY = auto()
    SELF_INTERFERENCE = auto()
    FLOWS = auto()
    LEVELS = auto()
    POWER_CONTROL = auto()
    CHANNELS = auto()
    CHANNEL_GAINS = auto()
    PINS = auto()
    SERVE_ALL = auto()
    MIN_RATES = auto()
    REQUIRED_LINKS = auto()
    CONSTRAINTS = auto()
    PENALTIES = auto()
    FUNCTION = auto()
    CHARGES = auto()
    START = auto()
    CERTIFICATE = auto()
    CHECKPOINT = auto()
    WORKERS = auto()


F = Feature
PLAIN = F.WEIGHTS | F.FIXED_POWERS
LOADED = PLAIN | F.SELF_INTERFERENCE
"""The models that their loads describe in full."""
ANY_CHANNELS = F.CHANNELS | F.CHANNEL_GAINS | F.PINS
REQUIRED = F.SERVE_ALL | F.MIN_RATES | F.REQUIRED_LINKS
RULES = REQUIRED | F.CONSTRAINTS
_EXTRAS = F.START | F.CERTIFICATE | F.CHECKPOINT | F.WORKERS

WORDS = {
    F.WEIGHTS: "link activation, without --objective rate",
    F.FIXED_POWERS: "fixed powers, without --power-control",
    F.SHANNON: "--objective rate",
    F.TABLE: "--objective rate over a rate table",
    F.FAIRNESS: "--objective max-min or proportional-fair",
    F.EFFICIENCY: "--objective energy-efficiency",
    F.SELF_INTERFERENCE: "self-interference",
    F.FLOWS: "--flows",
    F.LEVELS: "--power-levels",
    F.POWER_CONTROL: "--power-control",
    F.CHANNELS: "--channels",
    F.CHANNEL_GAINS: "gains or noise by channel",
    F.PINS: "pinned links",
    F.SERVE_ALL: "--serve-all",
    F.MIN_RATES: "a min_rate",
    F.REQUIRED_LINKS: "required links",
    F.CONSTRAINTS: "constraints",
    F.PENALTIES: "a negative weight on the rate of a link that the rules may switch on",
    F.FUNCTION: "an SINR function",
    F.CHARGES: "prices on the links",
    F.START: "--start",
    F.CERTIFICATE: "--certificate",
    F.CHECKPOINT: "--checkpoint",
    F.WORKERS: "a cluster (--workers, --scheduler)",
}


@dataclass(frozen=True)
class Support:
    """A method, a policy or a command, with all that it `allows`. Anything else is refused."""

    name: str
    allows: Feature


_Support = TypeVar("_Support", bound=Support)


def choose(
    declared: Callable[[], Iterable[_Support]],
    name: str,
    features: Feature,
    kind: str = "",
    words: dict[Feature, str] = WORDS,
) -> _Support:
    """The first of that name that allows the `features`, or the refusal that names the fewest."""
    for each in declared():
        if each.name == name and features in each.allows:
            return each
    able = dict.fromkeys(each.name for each in declared() if features in each.allows)
    blamed = [each.allows for each in declared() if each.name == name or not able]
    for feature in features:
        if not any(features & ~feature in allowed for allowed in blamed):
            features &= ~feature
    *others, last = (words[feature] for feature in features)
    if able or not others:
        rest = f"; these can: {', '.join(able)}" * bool(able)
        cause = " with ".join((*others, last))
        raise InputError(f"{f'the {kind} ' * bool(kind)}{name} cannot serve {cause}{rest}")
    if features & _EXTRAS:
        others, last = [last], " and ".join(others)
    raise InputError(f"{' with '.join(others)} cannot be combined with {last}")
