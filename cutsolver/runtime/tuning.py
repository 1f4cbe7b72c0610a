"""The sizes of the solvers' steps. Tests shrink them, so that small networks reach every branch.

No answer's validity depends on them. Effort is counted in work, as `turns.py` defines it. The
search's terms, such as dolls, lists, tiles and items, are in docs/glossary.md and docs/search.md.
"""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Shares:
    """How the search divides its work among its bounding procedures. Each space has its own."""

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
    """For the Russian-doll search, in which several directions through the network race."""

    first_budget: int = 4000
    """Nodes for each doll in a first pass. More give a better first bound, but give it later."""
    longest_turn: int = 80_000_000
    """Work for one doll in one pass. A larger budget takes several, so bounds keep coming."""
    short_turn: int = 3_000_000
    """Work. Threads share a shorter turn badly, so each takes a direction of its own instead."""
    slice_work: int = 2_000_000
    """Between two looks at the clock. More saves calls of the kernel, but delays a stop."""


@dataclass(frozen=True)
class ClusterTuning:
    """For spreading one search over workers, in units of work."""

    head_start: int = 30_000_000
    """Work for the dolls on this machine first, since a short search is not worth sending."""
    least_unit: int = 60_000_000
    """Work. Dask takes some milliseconds for each unit, which a smaller one would not repay."""
    most_unit: int = 160_000_000
    """Work. A round waits for its longest unit, so larger ones leave workers idle."""
    few_workers: int = 10
    """On fewer, units are larger in proportion, since gaps are then easy to fill."""


@dataclass(frozen=True)
class ListTuning:
    """For the bound that lists the good sets of a region's two halves, and joins the lists."""

    turn_work: int = 10_000_000
    """Work in one turn of the lists, before the other procedures get theirs."""
    leaf_items: int = 10
    """A region of so few items is enumerated, which is then quicker than halving it."""
    fewest_estimated: int = 22
    """Items. A smaller region takes the cut that severs the weakest ties, without annealing."""
    short_list: int = 200
    """Sets. If the better half of a list is this short, the whole list is made and joined once."""
    batch: int = 300_000
    """Sets. A longer list is joined in parts, which saves memory but takes more passes."""
    flat: float = 0.87
    """A share of the halves' optima. For a threshold under it, their lists hold most sets."""
    piece_items: int = 15
    """Items. Under such a threshold, pieces of this size are joined at once instead."""
    first_slice_work: int = 500_000
    """Most joins end within this, and are not worth a second thread."""
    slice_work: int = 8_000_000
    """Between two looks at the clock. More saves calls of the kernel, but delays a stop."""


@dataclass(frozen=True)
class Turns:
    """How the method `auto` divides its work between the search and the branch-and-cut tree."""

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
    leads_on_wide_gap: bool = True
    """Whether it does so at least while the search leaves a wide gap."""


@dataclass(frozen=True)
class ScheduleTuning:
    """For the column generation behind `schedule`, and for its heuristics."""

    many_links: int = 400
    """Up to here, the master converges and is proved without help. For frames it is half."""
    largest_core: float = 0.7
    """A share of all links. A core, which is solved alone for a bound, saves little if larger."""
    opening_work: int = 4_000
    """The recolouring's patience at the start. More gives a shorter first frame, but later."""
    closing_work: int = 100_000
    """Its patience at the end. Both count moves times slots without a gain, for each link."""
    master_dives: int = 3
    """Dives for a frame from the master's solution. Each may shorten it, but delays the proof."""


@dataclass(frozen=True)
class Tuning:
    """All the sizes of steps for one solve."""

    shares: Shares | None = None
    """If given, these replace each space's own."""
    dolls: DollTuning = DollTuning()
    lists: ListTuning = ListTuning()
    cluster: ClusterTuning = ClusterTuning()
    turns: Turns = Turns()
    conflict_graph_turns: Turns = Turns(
        first=5_000_000, growth=30, leading_share=5000.0, trailing_share=5.0, tree_first=True
    )
    """Where links conflict in pairs alone, the tree's odd cycles prove far more than the search."""
    schedules: ScheduleTuning = ScheduleTuning()
    pair_search_share: float = 1.0
    """Work for the search over (link, channel) pairs, per unit for branch-and-price."""
    before_relaxations: int = 100_000_000
    """Work for an exact method alone. More spares short proofs, and delays a relaxation's bound."""
    enumeration_work: int = 100_000_000
    """For pricing one channel by enumeration. If that is not enough, the search prices instead."""
    most_levels: int = 1500
    """Power levels of all links, for the tangents' bound. More make it tighter, but slower."""
    most_chord_links: int = 150
    """Beyond this, the chords' stack takes too much memory, and their bound stays weak."""
    fewest_in_blocks: int = 19
    """Links with continuous powers. Fewer are soon proved as a whole."""
    threaded_work: int = 1_000_000
    """Less work is done sooner by one thread than handed to several."""
    table_bytes: int = 150_000_000
    """Memory for the tables of all sweeps. Where those are large, fewer directions race."""
    small_sets: int = 30_000
    """Sets that `auto` enumerates on a small network, before it pays for setting up the search."""
    fewest_relaxed: int = 20
    """Links. On more, `auto` prices side constraints into the weights."""
    closing_work: int = 10_000_000_000
    """For the search, where an engine's tolerance leaves a gap. If it is not enough, that stays."""

    def divided(self, searches: int) -> "Tuning":
        """The tuning for each of several searches that run side by side, and share the memory."""
        return replace(self, table_bytes=self.table_bytes // searches)


DEFAULT_TUNING = Tuning()
