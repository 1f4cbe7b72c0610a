"""The modulation and coding steps of a radio."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from cutsolver.model.network.entries import require_known_keys
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.errors import InputError, located, quote, warn
from cutsolver.runtime.stored_names import exported, exported_privately

_KEYS = ("threshold", "threshold_db", "rate", "label")
_MOST_STEPS = 1000


@exported
class Step(NamedTuple):
    """A step of a rate table: the `rate` that an SINR of `threshold`, as a ratio, carries."""

    threshold: float
    rate: float


@exported_privately
class Steps(tuple[Step, ...]):
    """A rate table, sorted and without useless steps, which remembers how its user wrote it."""

    labels: tuple[str, ...]
    """Each step's own name, or else its place in the user's table, from 0."""
    unit: float | None = None
    """The bit/s in a rate of 1, if the table says so."""

    @property
    def renamed(self) -> bool:
        """Whether the labels say more than the steps' places do."""
        return self.labels != tuple(map(str, range(len(self))))


def checked_table(entries: Any) -> Steps:
    """Steps that rise in both threshold and rate, from mappings or (threshold, rate) pairs."""
    if isinstance(entries, Steps):
        return entries
    if isinstance(entries, str | bytes | Mapping):
        raise InputError(f"rate_table must be a list of steps, not {quote(entries)}")
    given, labels = [], []
    for place, entry in enumerate(validation.iterable(entries, "rate_table")):
        with located(f"rate_table[{place}]"):
            given.append(_step(entry))
            label = entry.get("label", place) if isinstance(entry, Mapping) else place
            labels.append(validation.identifier(label))
    if not 1 <= len(given) <= _MOST_STEPS:
        raise InputError(f"rate_table needs 1 to {_MOST_STEPS:,} steps, not {len(given):,}")
    kept: list[int] = []
    for place in sorted(range(len(given)), key=lambda p: (given[p].threshold, -given[p].rate)):
        if kept and given[place].rate <= given[kept[-1]].rate:
            warn(
                f"rate_table[{place}] is left out: its rate {given[place].rate:g} needs no less "
                f"SINR than the rate {given[kept[-1]].rate:g}"
            )
        else:
            kept.append(place)
    steps = Steps(given[place] for place in kept)
    steps.labels = tuple(labels[place] for place in kept)
    return steps


def _step(entry: Any) -> Step:
    """One step, from a mapping or from a (threshold, rate) pair."""
    if not isinstance(entry, Mapping):
        pair = list(validation.iterable(entry, "a step"))
        if len(pair) != 2:
            raise InputError(f"a step is a threshold and a rate, not {quote(entry)}")
        entry = dict(zip(Step._fields, pair, strict=True))
    require_known_keys(entry, _KEYS)
    if "rate" not in entry or len(entry.keys() - {"label"}) != 2:
        raise InputError("a step needs a 'rate', and either 'threshold_db' or 'threshold'")
    if "threshold" in entry:
        threshold = validation.number(entry["threshold"], "threshold", positive=True)
    else:
        threshold = validation.from_db(entry["threshold_db"], "threshold_db")
    return Step(threshold, validation.number(entry["rate"], "rate", positive=True))
