"""`check`: run the checker on a certificate, under a clock, and report its verdict."""

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from typing import Any

from cutsolver.checking.proof import Refuted, cells, channels, schedules, whole
from cutsolver.checking.proof.document import MOST_BYTES, Argument, field
from cutsolver.io import files
from cutsolver.io.text import decode, parse_json
from cutsolver.model.features import Support
from cutsolver.model.instance import Instance, require_instance
from cutsolver.model.model import Model
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.public import public
from cutsolver.runtime.errors import InputError
from cutsolver.runtime.stopping import ctrl_c
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.runtime.stopping.ctrl_c import Interrupts
from cutsolver.runtime.stored_names import exported


@exported
@dataclass(frozen=True)
class Check:
    """What `check` returns. It is true if the certificate proves its bound.

    Attributes:
        status: 'accepted', 'rejected', 'time_limit' or 'interrupted'.
        seconds: The time taken.
        fault: Why it is not accepted.
        lower_bound, upper_bound: Once it is accepted. Its solution reaches one, and it proves the
            other: the lower for the length of a schedule, and else the upper.
        optimal: Whether the two meet.
        problem: What the two bound, in words.
    """

    status: str
    seconds: float
    fault: str | None = None
    lower_bound: float | None = None
    upper_bound: float | None = None
    optimal: bool = False
    problem: str | None = None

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
    """Check that a certificate proves its bound, without trusting the search that wrote it.

    Args:
        instance: The network.
        certificate: The file that `solve` or `schedule` wrote, or its dictionary.
        time_limit: Seconds, after which the check gives up.
        progress: Is called with the number of items that are done, and the number of all.
        interrupts: As for `solve`.
    """
    require_instance(instance, "check")
    Model(instance).require(Support("check", cells.CERTIFIED))
    is_infinite = isinstance(time_limit, float) and time_limit == math.inf
    endless = time_limit is None or is_infinite
    clock = Clock(None if endless else validation.number(time_limit, "time_limit"))
    progress = validation.callback(progress)
    place = "the certificate"
    if not isinstance(certificate, dict):
        certificate = validation.path(certificate, place)
        place = files.label(certificate)
        if place != "standard input" and not os.path.exists(certificate):
            raise InputError(f"{place}: no such file")

    done = 0
    with ctrl_c.policy(interrupts), clock.catching_interrupts():
        try:
            argument = _argument(_document(certificate), instance)
            for done, item_count in _prove_searches(argument):
                if progress:
                    progress(done, item_count)
                if clock.expired:
                    break
            else:
                return _accepted(argument, clock.elapsed)
        except Refuted as fault:
            return Check("rejected", clock.elapsed, f"{place}: {fault}")
    fault_so_far = f"{place}: stopped after {done:,} items, none of which failed"
    return Check(clock.unfinished_status(), clock.elapsed, fault_so_far)


def _document(source: dict[str, Any] | str) -> Any:
    """The certificate as JSON values. A file that cannot be read proves nothing."""
    if isinstance(source, dict):
        return source
    try:
        return parse_json(decode(files.read_bytes(source, most=MOST_BYTES)))
    except InputError as error:
        raise Refuted(str(error)) from None


def _argument(document: Any, instance: Instance) -> Argument:
    """Check all of a certificate that takes no search, by the module for its format."""
    kind = field(document, "format", "the document")
    if kind == schedules.FORMAT:
        return schedules.argument(document, instance)
    if kind == channels.FORMAT:
        return channels.argument(document, instance)
    if kind == cells.FORMAT:
        return cells.argument(document, instance)
    return whole.argument(document, instance)


def _prove_searches(argument: Argument) -> Iterator[tuple[int, int]]:
    """Prove what the argument rests on. Now and then, yield the items done and the items in all."""
    item_count = sum(search.item_count for search in argument.searches.values())
    done_before = 0
    for name, search in argument.searches.items():
        try:
            for done in search.steps:
                yield done_before + done, item_count
        except Refuted as fault:
            raise Refuted(f"{name}: {fault}" if name else str(fault)) from None
        done_before += search.item_count


def _accepted(argument: Argument, seconds: float) -> Check:
    return Check(
        "accepted",
        seconds,
        lower_bound=argument.lower_bound,
        upper_bound=argument.upper_bound,
        optimal=argument.optimal,
        problem=argument.problem,
    )
