"""Link activation at fixed powers, under the rules that the checker of certificates knows."""

from collections.abc import Iterator

from cutsolver.allocation import certifying as on_channels
from cutsolver.checking.proof import channels
from cutsolver.model.features import PLAIN, F
from cutsolver.network.loads import Loads
from cutsolver.problems import allocation
from cutsolver.problems.method import SEARCH_HEURISTICS, Method
from cutsolver.search import certifying
from cutsolver.tracking.tracker import Tracker


def _root_first(tracker: Tracker, loads: Loads) -> Iterator[None]:
    on_channels.prove_the_root(tracker, allocation.price)
    yield from () if tracker.finished else allocation.exact(tracker, loads)


_ASKED = F.CERTIFICATE | F.START

METHODS = (
    *(
        Method(
            name,
            PLAIN | _ASKED | F.CHECKPOINT | F.WORKERS,
            certifying.run,
            SEARCH_HEURISTICS,
            first_bound=certifying.sender_bound,
            certificate=certifying.certificate,
        )
        for name in ("auto", "search")
    ),
    Method(
        "auto",
        channels.CERTIFIED | _ASKED,
        _root_first,
        SEARCH_HEURISTICS,
        certificate=on_channels.certificate,
    ),
)
