"""`check`: run the checker on a certificate, under a clock, and report its verdict."""

import os
from collections.abc import Callable
from dataclasses import asdict, dataclass
from fractions import Fraction
from typing import Any

from cutsolver.checking import set_rule
from cutsolver.checking.proof import Refuted, whole
from cutsolver.checking.proof.document import MOST_BYTES, Certificate, parsed
from cutsolver.checking.set_rule import Activation
from cutsolver.formats import files
from cutsolver.formats.text import decode, parse_json
from cutsolver.network.instance import Instance, require_instance
from cutsolver.network.internal import require_alike_channels, require_radio
from cutsolver.state.result import plain
from cutsolver.support import ctrl_c, validation
from cutsolver.support.clock import Clock
from cutsolver.support.constants import GAP_TOLERANCE
from cutsolver.support.ctrl_c import Interrupts
from cutsolver.support.errors import InputError
from cutsolver.support.public import public


@dataclass(frozen=True)
class Check:
    """What `check` returns. It is true if the certificate proves its bound.

    Attributes:
        status: 'accepted', 'rejected', 'time_limit' or 'interrupted'.
        seconds: The time taken.
        fault: Why it is not accepted.
        lower_bound: The value of the certificate's solution, once it is accepted.
        upper_bound: The bound that it proves.
        optimal: Whether the two meet.
    """

    status: str
    seconds: float
    fault: str | None = None
    lower_bound: float | None = None
    upper_bound: float | None = None
    optimal: bool = False

    def __bool__(self) -> bool:
        return self.status == "accepted"

    def to_dict(self) -> dict[str, Any]:
        return {"format": "cutsolver-check/1", "accepted": bool(self)} | asdict(self)


@public
def check(
    instance: Instance,
    certificate: Any,
    *,
    time_limit: float | None = None,
    progress: Callable[[int, int], None] | None = None,
    interrupts: Interrupts = "return",
) -> Check:
    """Check that a certificate proves its upper bound, without trusting the search that wrote it.

    Args:
        instance: The network.
        certificate: The file that `solve` wrote, or its dictionary.
        time_limit: Seconds, after which the check gives up.
        progress: Is called with the number of items that are done, and the number of all.
        interrupts: As for `solve`.
    """
    require_instance(instance, "check")
    require_radio(instance)
    require_alike_channels(instance, "a certificate")
    endless = time_limit is None or (isinstance(time_limit, float) and time_limit == float("inf"))
    clock = Clock(None if endless else validation.number(time_limit, "time_limit"))
    progress, place, done = validation.callback(progress), "the certificate", 0
    if not isinstance(certificate, dict):
        place = files.label(certificate := validation.path(certificate, place))
        if place != "standard input" and not os.path.exists(certificate):
            raise InputError(f"{place}: no such file")
    with ctrl_c.policy(interrupts), clock.catching_interrupts():
        try:
            claimed = parsed(_document(certificate), instance)
            items = sum(map(len, claimed.parts))
            for done in whole.prove(instance, claimed):
                if progress:
                    progress(done, items)
                if clock.expired:
                    break
            else:
                return _accepted(instance, claimed, clock.elapsed)
        except Refuted as fault:
            return Check("rejected", clock.elapsed, f"{place}: {fault}")
    fault_so_far = f"{place}: stopped after {done:,} items, none of which failed"
    return Check(clock.unfinished_status(), clock.elapsed, fault_so_far)


def _document(source: Any) -> Any:
    try:
        if isinstance(source, dict):
            return source
        return parse_json(decode(files.read_bytes(source, most=MOST_BYTES)))
    except InputError as error:
        raise Refuted(str(error)) from None


def _accepted(instance: Instance, claimed: Certificate, seconds: float) -> Check:
    """Whole weights must meet the bound exactly, and others as closely as `solve` asks."""
    weights, bound = instance.weights, claimed.upper_bound
    value = sum(map(Fraction, weights[claimed.solution].tolist()))
    if (weights % 1 == 0).all() and weights.max(initial=0) <= 2**53:
        optimal = bound < value + 1
    else:
        optimal = bound <= value * (1 + GAP_TOLERANCE)
    lower = plain(set_rule.value(instance, Activation(claimed.solution)))
    return Check("accepted", seconds, None, lower, bound, bool(optimal))
