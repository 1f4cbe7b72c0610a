"""Features: the parts of a model, and the extras of a call, that a method must allow by name.

Methods list what they allow. So a new feature is refused everywhere until a method serves it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Flag, auto

from cutsolver.runtime.errors import InputError


class Feature(Flag):
    """A set of features. `a in b` says that b has all of a."""

    # A model has one of WEIGHTS, SHANNON and TABLE, and one of FIXED_POWERS, LEVELS and
    # POWER_CONTROL. A refusal names features in the order in which they stand here.
    WEIGHTS = auto()
    FIXED_POWERS = auto()
    SHANNON = auto()
    TABLE = auto()
    FAIRNESS = auto()
    EFFICIENCY = auto()
    MIN_POWER = auto()
    SELF_INTERFERENCE = auto()
    BROADCAST = auto()
    COSTS = auto()
    FLOWS = auto()
    LEVELS = auto()
    POWER_CONTROL = auto()
    CHANNELS = auto()
    CHANNEL_GAINS = auto()
    PINS = auto()
    RADIOS = auto()
    BUDGETS = auto()
    SERVE_ALL = auto()
    MIN_RATES = auto()
    REQUIRED_LINKS = auto()
    CONSTRAINTS = auto()
    PENALTIES = auto()
    FUNCTION = auto()
    CHARGES = auto()
    # The extras of a call, which are no part of a model.
    START = auto()
    CERTIFICATE = auto()
    CHECKPOINT = auto()
    WORKERS = auto()


F = Feature
PLAIN = F.WEIGHTS | F.FIXED_POWERS
"""Link activation as the paper of Capone et al. has it."""
LOADED = PLAIN | F.SELF_INTERFERENCE
"""The models that their loads describe in full."""
ANY_CHANNELS = F.CHANNELS | F.CHANNEL_GAINS | F.PINS
REQUIRED = F.SERVE_ALL | F.MIN_RATES | F.REQUIRED_LINKS
"""The three ways to say that links must be on."""
RULES = REQUIRED | F.CONSTRAINTS
_NOTHING = Feature(0)
_EXTRAS = F.START | F.CERTIFICATE | F.CHECKPOINT | F.WORKERS

WORDS = {
    F.WEIGHTS: "link activation, without --objective rate",
    F.FIXED_POWERS: "fixed powers, without --power-control",
    F.SHANNON: "--objective rate",
    F.TABLE: "--objective rate over a rate table",
    F.FAIRNESS: "--objective max-min or proportional-fair",
    F.EFFICIENCY: "--objective energy-efficiency",
    F.MIN_POWER: "--objective min-power",
    F.SELF_INTERFERENCE: "self-interference",
    F.BROADCAST: "senders that broadcast",
    F.COSTS: "a cost of a sender",
    F.FLOWS: "--flows",
    F.LEVELS: "--power-levels",
    F.POWER_CONTROL: "--power-control",
    F.CHANNELS: "--channels",
    F.CHANNEL_GAINS: "gains or noise by channel",
    F.PINS: "pinned links",
    F.RADIOS: "nodes with several radios",
    F.BUDGETS: "power budgets",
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
"""What a refusal calls each feature."""


@dataclass(frozen=True)
class Support:
    """A method, a policy or a command, with all that it `allows`. Anything else is refused."""

    name: str
    allows: Feature
    needs: Feature = field(default=_NOTHING, kw_only=True)
    """The features without which it is not for the problem at all."""

    def serves(self, features: Feature) -> bool:
        return self.needs in features and features in self.allows


def require(
    declared: Sequence[Support],
    name: str,
    features: Feature,
    kind: str = "",
    words: dict[Feature, str] = WORDS,
) -> None:
    """Refuse the `features`, unless one of the `declared` has this name and allows them all."""
    if not any(each.name == name and each.serves(features) for each in declared):
        raise refusal(declared, name, features, kind, words)


def refusal(
    declared: Sequence[Support], name: str, features: Feature, kind: str, words: dict[Feature, str]
) -> InputError:
    """The error for features that `name` cannot serve. It names only those that clash.

    If others of the `declared` can serve them, it blames `name`, which is a `kind` such as a
    method, and lists those others. If none can, it blames the combination.
    """
    declared = [each for each in declared if each.needs in features]
    able = list(dict.fromkeys(each.name for each in declared if features in each.allows))
    blamed = [each for each in declared if each.name == name or not able]
    clashing = _smallest_clash(features, blamed)
    *first, last = (words[feature] for feature in clashing)
    if able or not first:
        subject = f"the {kind} {name}" if kind else name
        advice = f"; these can: {', '.join(able)}" if able else ""
        return InputError(f"{subject} cannot serve {' with '.join((*first, last))}{advice}")
    if clashing & _EXTRAS:
        return InputError(f"{last} cannot be combined with {' and '.join(first)}")
    return InputError(f"{' with '.join(first)} cannot be combined with {last}")


def _smallest_clash(features: Feature, declared: Sequence[Support]) -> Feature:
    """A part of the features that none of the `declared` allows, and from which none can go."""
    for feature in features:
        rest = features & ~feature
        if not any(rest in each.allows for each in declared):
            features = rest
    return features
