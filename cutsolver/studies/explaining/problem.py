"""A problem as an explanation sees it: its members, and a test of any part of them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field

from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.options import ProblemOptions
from cutsolver.model.settings import Settings
from cutsolver.runtime.caching import cached_property
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.studies.explaining.members import Member

TIME_SHARE = 0.5
"""Of the time that is left, for one solve. So a hard one leaves time for those after it."""
_TRIAL_WORK = 500_000_000
"""For a solve that an explanation can do without. More would prove more mends of large problems
to be the least, and keep the user waiting for each of some dozen solves."""


@dataclass(frozen=True)
class Problem(ABC):
    """A user's network and keywords. A changed problem keeps the numbers of its members."""

    instance: Instance
    options: ProblemOptions
    settings: Settings
    leader: int | None = field(default=None, kw_only=True)
    """The link in question, which must be on. A conflict should hold it, and no mend drops it."""

    @abstractmethod
    def pose(self) -> Model:
        """The model of the whole problem. One that no method serves is refused."""

    @cached_property
    def model(self) -> Model:
        return self.pose()

    @abstractmethod
    def members(self) -> list[Member]:
        """All requirements. Those that are likely to form a small conflict come first."""

    @abstractmethod
    def _decide(self, members: Sequence[Member], clock: Clock) -> bool | None:
        """`can_hold`, with the whole of this clock."""

    @abstractmethod
    def cause(self, conflict: Sequence[Member], clock: Clock) -> str | None:
        """What goes wrong when the members of a conflict meet, if one sentence can say so."""

    def can_hold(self, members: Sequence[Member], clock: Clock) -> bool | None:
        """Whether these members can hold together, without the others. None after a limit."""
        if clock.expired:
            return None
        return self._decide(members, clock.share(TIME_SHARE))

    def try_to_hold(self, members: Sequence[Member], clock: Clock) -> bool | None:
        """`can_hold`, with little work even if there is no time limit."""
        return self.can_hold(members, clock.share(1, _TRIAL_WORK))
