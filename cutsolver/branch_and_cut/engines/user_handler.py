"""What a constraint handler needs in a user's model, where no code of ours surrounds the solve.

Nothing can raise an exception after `optimize`, and the user may go on with the same tree. So an
exception stops the solve as Ctrl-C does, and SCIP still gets a true answer from the callback.
"""

import logging
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from operator import attrgetter
from types import SimpleNamespace
from typing import Any

from cutsolver.branch_and_cut.engines.scip_handler import Handler, LazyConstraint

_log = logging.getLogger("cutsolver")
_ATTEMPTS = 3
"""At one callback. An alarm does not strike again, and a real fault does."""
_RUNNING = ("PRESOLVING", "SOLVING")
"""The stages in which SCIP heeds an interrupt, and makes copies for its own heuristics."""
_PREPARING = ("TRANSFORMING", "TRANSFORMED", "INITPRESOLVE", "EXITPRESOLVE", "INITSOLVE")
"""The stages of a solve from which an interrupt must wait for those."""


class UserConstraint(LazyConstraint):
    """A lazy constraint that outlives a solve."""

    def __init__(self, scip: Any, binaries: list[Any]) -> None:
        super().__init__(scip, binaries)
        self._must_stop = False
        self._obstacle: str | None = None
        """Why no solve may go on, until the model is transformed anew."""

    @abstractmethod
    def flaw(self) -> str | None:
        """Why the constraint cannot be enforced in the model as it now stands, if it cannot."""

    @abstractmethod
    def copied(self, may_refuse: bool) -> None:
        """The model is being copied without the handler. An exception here fails the copy."""

    @abstractmethod
    def presolve(self) -> None:
        """A round of SCIP's presolve, in which rows may be added and solutions offered."""

    def handler(self) -> Handler:
        return _UserHandler(self)

    def start_afresh(self) -> None:
        """SCIP is transforming the model, so nothing is left of any earlier tree."""
        self._obstacle = self.flaw()

    def answer(self, callback: Callable[[], Any], fallback: Any) -> Any:
        """The callback's result. It is tried again after an exception, before the `fallback`."""
        if self.scip.getStageName() == "PROBLEM":  # As in `checkSol`, when there is no tree.
            self._obstacle = None
        if self._obstacle is None:
            for _ in range(_ATTEMPTS):
                try:
                    self._interrupt_if_due()
                    return callback()
                except BaseException as error:
                    self.stop(error)
            self.give_up()
        if self.scip.getStageName() in _RUNNING:
            _log.error("the SINR handler stopped the solve: %s", self._obstacle)
            self.scip.interruptSolve()
        return fallback

    def stop(self, error: BaseException) -> None:
        """Report an exception, and interrupt the solve if one is under way."""
        if self.scip.getStageName() in _RUNNING + _PREPARING:
            _log.error("the SINR handler stopped the solve: %r", error)
            self._must_stop = True
            self._interrupt_if_due()
        else:
            _log.error("the SINR handler could not pass on an exception: %r", error)

    def give_up(self) -> None:
        """SCIP has gone without a true answer, so its tree may have lost a solution."""
        self._obstacle = "it has failed in this solve; call model.freeTransform() to start anew"

    def _interrupt_if_due(self) -> None:
        if self._must_stop and self.scip.getStageName() in _RUNNING:
            self.scip.interruptSolve()
            self._must_stop = False


class _Gate(chain[Any]):
    """Hands out a callback, after it has caught the exception of any signal that is pending.

    A signal nearly always comes while SCIP's own code runs. Python then runs its handler on entry
    to the next Python function, before any `try` in it, and SCIP aborts with a broken tree. Only
    a generator can be entered inside a `try`. So the way from SCIP's look-up of a callback to such
    a generator leads through built-ins alone: `property`, `attrgetter`, `next` and `chain`.
    """

    callback = property(next)


def _gated(name: str) -> Any:
    """A property that fetches the callback `name` through its gate, with no Python frame."""
    return property(attrgetter(f"gates.{name}.callback"))


class _UserHandler(Handler):
    """Every callback that is written in Python stands behind a gate."""

    session: UserConstraint
    consinit = _gated("consinit")
    constrans = _gated("constrans")
    conslock = _gated("conslock")
    conspresol = _gated("conspresol")
    conscheck = _gated("conscheck")
    consenfolp = _gated("consenfolp")
    consenfops = _gated("consenfops")
    conssepalp = _gated("conssepalp")
    conscopy = _gated("conscopy")

    def __init__(self, session: UserConstraint) -> None:
        super().__init__(session)
        self._transformed: list[Any] = []
        """The transformed constraint, from when it is made until SCIP has taken it."""
        self._unentered = False
        """Whether a gate has handed out a callback that has not begun."""
        repeatable: dict[str, Callable[..., Any]] = {
            "consinit": self._init,
            "constrans": self._transform,
            "conspresol": self._presolve,
            "conscheck": super().conscheck,
            "consenfolp": super().consenfolp,
            "consenfops": super().consenfops,
            "conssepalp": super().conssepalp,
        }
        self.gates = SimpleNamespace(
            conslock=self._gate(self._lock), conscopy=self._gate(self._copy)
        )
        for name, callback in repeatable.items():
            setattr(self.gates, name, self._gate(partial(self._complete, callback)))

    def _gate(self, callback: Callable[..., Any]) -> Any:
        """A gate whose every `next` is the callback."""
        # The garbage collector may close a generator before it frees the model. Another follows.
        generators = iter(partial(self._catching, callback), None)
        gate = _Gate.from_iterable(generators)
        next(gate)  # This enters the `try`.
        return gate

    def _catching(self, callback: Callable[..., Any]) -> Iterator[Any]:
        """Yield the callback for ever, from inside a `try` that takes a pending signal."""
        while True:
            try:
                yield callback
                while True:  # Python also looks for signals as it loops, so this is inside too.
                    if self._unentered:  # A signal struck in the instant after the gate.
                        self.session.give_up()
                    self._unentered = True
                    yield callback
            except GeneratorExit:
                return
            except BaseException as error:
                self.session.stop(error)

    def _complete(self, step: Callable[..., Any], *arguments: Any) -> Any:
        """Run a step that SCIP cannot do without, once more if an exception cuts it short."""
        try:
            self._unentered = False
            return step(*arguments)
        except BaseException as error:
            self.session.stop(error)
            return step(*arguments)

    def _transform(self, source: Any) -> dict[str, Any]:
        self.session.start_afresh()
        if not self._transformed:
            # SCIP crashes if a constraint is made and dropped. No signal comes inside `extend`.
            create = partial(self.model.createCons, self, propagate=False)
            self._transformed.extend(map(create, [source.name]))
        return {"targetcons": self._transformed[0]}

    def _init(self, constraints: Any) -> None:
        self._transformed.clear()
        super().consinit(constraints)

    def _lock(self, constraint: Any, kind: Any, positive: int, negative: int) -> None:
        # A second attempt goes on with the same iterator, so no variable is locked twice.
        self._complete(deque, self.locking(kind, positive, negative), 0)

    def _presolve(self, *_: Any) -> None:
        self.session.answer(self.session.presolve, None)

    def _copy(self) -> None:
        """SCIP checks what its own copies find with this handler. A user's copy has none."""
        self._unentered = False
        if self.model.getStageName() not in _RUNNING:
            self.session.copied(may_refuse=True)
        elif self.model.getStatus() != "unknown":
            # The solve is paused, or else a heuristic is at work just as a limit has been reached.
            self.session.copied(may_refuse=False)
