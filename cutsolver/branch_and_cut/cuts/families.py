"""The families of cuts that M2 separates at fractional points: `FAMILIES` is the one list of them.

To add a family, write a `Separator` in a module beside this one, and append a `Family` for it to
the list. Plain NumPy will do; ours are compiled for speed, as runtime/kernels/jit.py explains.

The family then runs in M2's tree, on each of several channels and in `add_sinr_constraint`, and
its cuts are counted in a result's statistics. It does not run on HiGHS, which gets only covers
between solves, nor under power control, whose cuts are in `power_oracle`.

tests/branch_and_cut/cuts/test_validity.py holds each listed family to all feasible sets of many
small networks.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol

from cutsolver.branch_and_cut.cuts.cliques import CliqueSeparator
from cutsolver.branch_and_cut.cuts.covers import CoverSeparator
from cutsolver.branch_and_cut.cuts.group_covers import GroupCoverSeparator
from cutsolver.model.network.loads import Loads
from cutsolver.model.rows import Rows
from cutsolver.model.settings import Settings
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.constants import MAX_DENSE_ITEMS

# Cuts in one round. More of them lower the bound in fewer rounds, and make each LP slower.
_GROUP_COVERS_PER_ROUND = 20
_CLIQUES_BESIDE_GROUP_COVERS = 10
_FEWEST_COVERS_BESIDE_GROUP_COVERS = 3
_PER_ROUND_WITHOUT_GROUP_COVERS = 60


class Separator(Protocol):
    """Finds violated cuts of one family. It is built for one `Loads`, and serves a whole tree."""

    def separate(self, point: Floats, count: int) -> Rows:
        """Up to `count` rows that `point` violates by more than `CUT_VIOLATION`; perhaps none.

        `point` holds x for each link of the loads, and then y for each node: link a is column a,
        and node v is column `loads.size + v`. It must not be changed.

        The rows are over the same columns, and name none twice. Each must hold for every feasible
        set, whatever the branch: the engine keeps it for the whole tree, and no later check would
        notice a lost optimum. `rows_of` builds rows, and `selection.most_violated` picks the best.
        `rows_of` needs at least one term; `selection.empty_rows(name, 0, 0)` says "no cut".
        """


class Family(NamedTuple):
    """A family of cuts, and how M2 uses it."""

    name: str
    """The `family` of its rows, under which the statistics count them."""
    build: Callable[[Loads, Settings], Separator]
    """Makes its separator, when that is first needed."""
    is_used: Callable[[Loads, Settings], bool]
    """Whether the settings ask for it, and the network is of a size that it can serve."""
    quota: Callable[[Mapping[str, Rows]], int]
    """The most cuts in a round, given what the families after it in the list have just found."""


def _cover_quota(found: Mapping[str, Rows]) -> int:
    """Plain covers take the places that the group covers leave empty."""
    if GROUP_COVERS.name not in found:
        return _PER_ROUND_WITHOUT_GROUP_COVERS
    empty_places = _GROUP_COVERS_PER_ROUND - found[GROUP_COVERS.name].size
    return max(_FEWEST_COVERS_BESIDE_GROUP_COVERS, empty_places)


def _clique_quota(found: Mapping[str, Rows]) -> int:
    if GROUP_COVERS.name not in found:
        return _PER_ROUND_WITHOUT_GROUP_COVERS
    return _CLIQUES_BESIDE_GROUP_COVERS


def _uses_group_covers(loads: Loads, settings: Settings) -> bool:
    """Their separator holds a matrix over all pairs of links."""
    return settings.cliques and settings.group_covers and loads.size <= MAX_DENSE_ITEMS


COVERS = Family(
    name="cover",
    build=lambda loads, settings: CoverSeparator(loads, settings.lifting),
    is_used=lambda loads, settings: True,
    quota=_cover_quota,
)
CLIQUES = Family(
    name="clique",
    build=lambda loads, settings: CliqueSeparator(loads),
    is_used=lambda loads, settings: settings.cliques,
    quota=_clique_quota,
)
GROUP_COVERS = Family(
    name="group_cover",
    build=lambda loads, settings: GroupCoverSeparator(loads),
    is_used=_uses_group_covers,
    quota=lambda found: _GROUP_COVERS_PER_ROUND,
)

FAMILIES = (COVERS, CLIQUES, GROUP_COVERS)
"""In the order in which their cuts enter the LP. A round separates them from last to first."""
