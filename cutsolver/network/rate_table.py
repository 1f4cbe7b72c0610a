"""The modulation and coding steps of a radio."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from cutsolver.support import validation
from cutsolver.support.errors import InputError, located, quote, unknown, warn

_KEYS = ("threshold", "threshold_db", "rate")
_MOST_STEPS = 1000


class Step(NamedTuple):
    """A step of a rate table: the `rate` that an SINR of `threshold`, as a ratio, carries."""

    threshold: float
    rate: float


def checked_table(entries: Any) -> tuple[Step, ...]:
    """Steps that rise in both threshold and rate, from mappings or (threshold, rate) pairs."""
    if isinstance(entries, str | bytes | Mapping):
        raise InputError(f"rate_table must be a list of steps, not {quote(entries)}")
    given = []
    for place, entry in enumerate(validation.iterable(entries, "rate_table")):
        with located(f"rate_table[{place}]"):
            given.append(_step(entry))
    if not 1 <= len(given) <= _MOST_STEPS:
        raise InputError(f"rate_table needs 1 to {_MOST_STEPS:,} steps, not {len(given):,}")
    kept: list[Step] = []
    for place in sorted(range(len(given)), key=lambda p: (given[p].threshold, -given[p].rate)):
        if kept and given[place].rate <= kept[-1].rate:
            warn(
                f"rate_table[{place}] is left out: its rate {given[place].rate:g} needs no less "
                f"SINR than the rate {kept[-1].rate:g}"
            )
        else:
            kept.append(given[place])
    return tuple(kept)


def _step(entry: Any) -> Step:
    if not isinstance(entry, Mapping):
        pair = list(validation.iterable(entry, "a step"))
        if len(pair) != 2:
            raise InputError(f"a step is a threshold and a rate, not {quote(entry)}")
        entry = dict(zip(Step._fields, pair, strict=True))
    for key in entry.keys() - _KEYS:
        raise unknown("key", key, _KEYS)
    if "rate" not in entry or len(entry) != 2:
        raise InputError("a step needs a 'rate', and either 'threshold_db' or 'threshold'")
    if "threshold" in entry:
        threshold = validation.number(entry["threshold"], "threshold", positive=True)
    else:
        threshold = validation.from_db(entry["threshold_db"], "threshold_db")
    return Step(threshold, validation.number(entry["rate"], "rate", positive=True))
