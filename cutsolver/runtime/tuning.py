"""The sizes of steps that tests shrink, so that small networks go through every branch.

No answer's validity depends on them. Effort is counted in work, as `turns.py` defines it.
"""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Shares:
    """Between the bounding procedures. Each kind of space states its own."""

    head_start: int = 100_000_000
    """Work for the dolls before lists or annealing begin, since those need more set-up."""
    lists: float = 0
    """Work for the lists, per unit of work for the dolls."""
    lists_wait: int = 0
    """Further work for the dolls before the lists begin."""
    largest_untiled: int = 260
    """Items. Across a larger space, the sum of two tiles' bounds beats a sweep's."""


@dataclass(frozen=True)
class DollTuning:
    first_budget: int = 4000
    """Nodes for each doll, in a direction's first pass."""
    longest_turn: int = 80_000_000
    """Work for one doll in one pass. A larger budget takes several, so bounds keep coming."""
    short_turn: int = 3_000_000
    """Work. Threads share a shorter turn badly, so each takes a direction of its own instead."""
    slice_work: int = 2_000_000
    """Between two looks at the clock."""


@dataclass(frozen=True)
class ClusterTuning:
    head_start: int = 30_000_000
    """Work for the dolls here, before the first unit is sent."""
    least_unit: int = 60_000_000
    most_unit: int = 160_000_000
    """Work. Dask takes some milliseconds for a unit, and a round waits for its longest one."""
    few_workers: int = 10
    """On fewer, units are larger in proportion, since gaps are then easy to fill."""


@dataclass(frozen=True)
class ListTuning:
    turn_work: int = 10_000_000
    """Before the other procedures get a turn."""
    leaf_items: int = 10
    """A region this small is enumerated."""
    fewest_estimated: int = 22
    """Items. A smaller region takes the cut that severs the weakest ties, without annealing."""
    short_list: int = 200
    """Sets. If the better half of a list is this short, the whole list is made and joined once."""
    batch: int = 300_000
    """Sets. A longer list is joined in parts."""
    flat: float = 0.87
    """Under this share of the halves' optima, their lists would hold most of their sets."""
    piece_items: int = 15
    """Then regions of this size are joined at once."""
    first_slice_work: int = 500_000
    """Most joins end within this, and are not worth a second thread."""
    slice_work: int = 8_000_000
    """Between two looks at the clock."""


@dataclass(frozen=True)
class Turns:
    """Between the search and the branch-and-cut tree, in the method `auto`."""

    first: int = 500_000_000
    """Work for the search before the tree's first turn."""
    growth: int = 2
    """A turn of the tree is at least so many times as long as all before it."""
    leading_share: float = 2.0
    """Work for the tree, per unit for the search, while the tree lowers the bound."""
    trailing_share: float = 0.02
    """The same while it does not."""
    tree_first: bool = False
    """Whether the tree leads before it has been tried."""


@dataclass(frozen=True)
class ScheduleTuning:
    many_links: int = 400
    """Up to here, the master converges and is proved without help. For frames it is half."""
    largest_core: float = 0.7
    """As a share of all links."""
    opening_work: int = 4_000
    closing_work: int = 100_000
    """For each link: the recolouring's moves times slots without a shorter frame."""
    master_dives: int = 3


@dataclass(frozen=True)
class Tuning:
    shares: Shares | None = None
    """In place of each space's own."""
    dolls: DollTuning = DollTuning()
    lists: ListTuning = ListTuning()
    cluster: ClusterTuning = ClusterTuning()
    turns: Turns = Turns()
    conflict_graph_turns: Turns = Turns(5_000_000, 30, 5000.0, 5.0, True)
    """Where links conflict in pairs alone, the tree's odd cycles prove far more than the search."""
    schedules: ScheduleTuning = ScheduleTuning()
    pair_search_share: float = 1.0
    """Work for the search over (link, channel) pairs, per unit for branch-and-price."""
    most_levels: int = 1500
    """Of all links together, under the tangents for continuous powers."""
    most_chord_links: int = 150
    """Beyond this, the chords' stack takes too much memory, and their bound stays weak."""
    fewest_in_blocks: int = 19
    """Links with continuous powers. Fewer are soon proved as a whole."""
    threaded_work: int = 1_000_000
    """Less work is done sooner by one thread than handed to several."""
    table_bytes: int = 150_000_000
    """For all sweeps. Where they are large, fewer directions race."""
    small_sets: int = 30_000
    """That `auto` visits on a small network, before it sets up the search."""
    fewest_relaxed: int = 20
    """Links. On more, `auto` first solves a model with side constraints without them."""
    closing_work: int = 10_000_000_000
    """For the search, where an engine's tolerance leaves a gap. If it is not enough, that stays."""

    def divided(self, searches: int) -> "Tuning":
        """For each of several searches that run side by side."""
        return replace(self, table_bytes=self.table_bytes // searches)


DEFAULT_TUNING = Tuning()
