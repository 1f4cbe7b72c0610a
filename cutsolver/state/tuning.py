"""How the search and the scheduler divide their effort. No answer's validity depends on it.

Effort is counted in *work*. A unit of work takes about a nanosecond, but unlike time it is the
same in every run. Worths are measured in *typical worths*: what one item adds to a good set.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Shares:
    """Between the bounding procedures. Each kind of space states its own."""

    head_start: int = 100_000_000
    """Work for the dolls before lists or annealing begin, since those need more set-up."""
    lists: float = 0
    """Work for the lists, per unit of work for the dolls."""
    largest_untiled: int = 260
    """Items. Across a larger space, the sum of two tiles' bounds beats a sweep's."""
    tiles: float = 4
    """Work for the tiles, per unit of work for the dolls around them."""


@dataclass(frozen=True)
class DollTuning:
    first_budget: int = 4000
    """Nodes for each doll, in a direction's first pass."""
    growth: int = 3
    """Of that budget, from one rung of the race to the next."""
    promoted: float = 0.6
    """The share of the directions on a rung that go on to the next."""
    longest_turn: int = 80_000_000
    """Work for one doll in one pass. A larger budget takes several, so bounds keep coming."""
    short_turn: int = 3_000_000
    """Work. Threads share a shorter turn badly, so each takes a direction of its own instead."""
    slice_work: int = 2_000_000
    """Between two looks at the clock."""
    call_work: int = 12_000
    """What a slice, or an item in a pass, costs outside the kernel."""
    calls_per_rejection: int = 10
    """What it costs when the verifier rejects a set, in such calls."""
    probe_share: float = 1.5
    """Nodes for the probes that learn reserves, per node for the dolls."""
    longest_probe: int = 200_000_000
    """Work. A probe cannot pause, so this bounds the wait at a time limit."""
    rate_levels: int = 12
    """Levels of reserve per typical worth, for the sum-rate."""
    least_rate_probe: int = 60
    """Nodes that each of those levels gets, however little the dolls have spent."""


@dataclass(frozen=True)
class ClusterTuning:
    head_start: int = 30_000_000
    """Work for the dolls here, before the first unit is sent."""
    least_unit: int = 60_000_000
    most_unit: int = 160_000_000
    """Work. Dask takes some milliseconds for a unit, and a round waits for its longest one."""
    most_undivided: int = 160_000_000
    """Work. A shorter pass is one unit, and workers take several directions at once."""
    few_workers: int = 10
    """On fewer, these three are larger in proportion, since gaps are then easy to fill."""
    many_workers: int = 32
    """On more they are larger too, or the coordinator could not hand them out in time."""
    rounds_per_rung: int = 4
    """At the least, in a longer one."""
    units_per_worker: int = 3
    """In a round, where the race allows so much work."""
    slice_work: int = 30_000_000
    """On a worker, between two looks at whether the unit is still wanted."""
    local_share: float = 0.25
    """Of one worker's work, which is what the local search here keeps in step with."""


@dataclass(frozen=True)
class ListTuning:
    turn_work: int = 10_000_000
    """Before the other procedures get a turn."""
    lead: int = 15_000_000
    """Work by which the lists start ahead, since a pass of the dolls cannot be cut short."""
    trial_work: int = 1_000_000_000
    """After this, lists whose bound is worse than the dolls' get only `trailing_share`."""
    trailing_share: float = 0.5
    cut_efforts: tuple[int, ...] = (1, 8, 50)
    """For choosing the bisections, in successive attempts."""
    patience: int = 8
    """An attempt ends when its search has taken this many times the work of its bisections."""
    leaf_items: int = 10
    """A region this small is enumerated."""
    fewest_estimated: int = 22
    """Items. A smaller region takes the cut that severs the weakest ties, without annealing."""
    unevenness: float = 30
    """The cost of an uneven cut: typical worths, per squared share off the middle."""
    leader_depth: float = 0.25
    """Typical worths under a half's optimum, from which a first good union is sought."""
    stage_depth: float = 0.5
    """Typical worths by which the first target lies under the upper bound."""
    short_list: int = 200
    """Sets. If the better half of a list is this short, the whole list is made and joined once."""
    batch: int = 300_000
    """Sets. A longer list is joined in parts."""
    most_bytes: int = 64_000_000
    """Of a list that must be held in one piece."""
    remembered: int = 4
    """Lists that each region keeps for reuse."""
    flat: float = 0.87
    """Under this share of the halves' optima, their lists would hold most of their sets."""
    piece_items: int = 15
    """Then regions of this size are joined at once."""
    first_slice_work: int = 500_000
    """Most joins end within this, and are not worth a second thread."""
    slice_work: int = 8_000_000
    """Between two looks at the clock."""
    call_work: int = 30_000
    """What a call of a kernel costs outside it."""


@dataclass(frozen=True)
class LocalSearchTuning:
    opening_work: int = 5000
    """For each item, before any bounding."""
    share: float = 0.1
    """Of the work for bounds."""
    tiled_share: float = 0.3
    """The same in a space with tiles, where no bounding procedure finds good sets."""
    annealing: bool = True
    """Whether annealing takes over from a space's own local search, after the head start."""
    hot: float = 0.13
    cold: float = 0.03
    """The temperatures of a turn of annealing, in typical worths."""
    burst_work: int = 20_000_000
    """Between two looks at the clock."""


@dataclass(frozen=True)
class Turns:
    """Between the search and the branch-and-cut tree, in the method `auto`."""

    first: int = 500_000_000
    """Work for the search's first turn."""
    growth: int = 3
    """From one turn to the next."""
    leading_share: float = 2.0
    """Work for the tree, per unit for the search, while the tree lowers the bound."""
    trailing_share: float = 0.02
    """The same while it does not."""
    tree_first: bool = False
    """Whether the tree leads before it has been tried."""


@dataclass(frozen=True)
class ColumnTuning:
    smoothings: tuple[float, ...] = (0.7, 0.3, 0.0)
    """The stability centre's share in the prices, in successive tries of heuristic pricing."""
    proof_share: float = 0.3
    """Of all work, for exact pricing that is done only in case time runs out."""
    rough_gap: float = 0.003
    """Relative. A smaller gap is closed by exact pricing at the master's own prices."""
    fine_gap: float = 0.0001
    """The same, once a call of exact pricing has taken `slow_work`."""
    slow_work: int = 100_000_000
    patience: int = 20_000_000
    """Work after which exact pricing returns, if it has found an improving column."""
    patience_share: float = 0.02
    """Of all work so far, which is added to that."""
    rest_share: float = 0.7
    """Of the work of a slow call that found columns: heuristic pricing then gets this much."""
    tolerance_growth: int = 30
    """How much longer exact pricing takes at a third of the tolerance."""
    shortest_turn_seconds: float = 8.0
    """Under a time limit, a call is never cut short before this."""
    columns_per_row: int = 4
    """The master drops idle columns when it has more."""


@dataclass(frozen=True)
class ScheduleTuning:
    many_links: int = 400
    """Up to here, the master converges and is proved without help. For frames it is half."""
    most_warm_started: int = 3000
    """Links. On more, the first-order steps take too long themselves."""
    fractional_share: float = 0.75
    """Of the time limit, for the fractional optimum, when a frame is still to be built."""
    opening_work: int = 4_000
    closing_work: int = 100_000
    """For each link: the recolouring's moves times slots without a shorter frame."""
    batch_links: int = 5000
    """A greedy slot looks at this many links. On 120,000 links, that costs 3% more slots and takes
    a fourteenth of the time."""
    core_growth: float = 1.25
    """Of the links, from one core to the next."""
    largest_core: float = 0.7
    """As a share of all links."""
    core_work: int = 6_000_000_000
    """For all cores, where the warm start is still to come."""
    warm_start_dives: int = 6
    master_dives: int = 3
    route_draws: int = 40
    """Tries at rounding flows to routes of whole units."""
    most_enumerated: int = 300
    """Links, up to which the sets that a shorter frame could use are enumerated."""
    enumeration_trials: int = 60_000
    """Tests of a set's feasibility, after which that is given up."""
    branching_work: int = 10_000_000_000
    branching_nodes: int = 500
    """For the integer master over the known columns."""
    proving_work: int = 60_000_000_000
    proving_nodes: int = 500_000
    """The same over all enumerated columns, where its bound is a proof."""


@dataclass(frozen=True)
class WarmStartTuning:
    steps: int = 150
    """Primal-dual steps between two rounds of pricing."""
    starts: int = 20
    """Local searches from known sets, in a round. Twice as many start from nothing."""
    most_rounds: int = 1500
    settled: float = 1e-3
    """Relative. The rounds end when the gap and the rows' shortfall are under this."""
    balance: float = 0.05
    """The primal steps over the dual ones, for each unit of demand."""
    slack: float = 0.05
    """An idle column with a higher reduced cost is dropped."""
    fixed_share: float = 0.1
    """Of the remaining length, which each step of a dive fixes."""
    nearly_integer: float = 0.6
    """A set with this much of a slot is fixed in any case."""
    dive_rounds: int = 10
    """Between two steps of a dive."""


@dataclass(frozen=True)
class ChannelTuning:
    opening_work: int = 30_000
    """For each link and channel: annealing before any bound."""
    most_opening_work: int = 100_000_000
    share: float = 0.2
    """Work for annealing, per unit of all work, while it finds better allocations."""
    idle_turns: int = 12
    """After so many turns without one, it gets half of that share."""
    hot: float = 0.12
    cold: float = 0.01
    """The temperatures of a turn of annealing, in typical worths."""
    burst_work: int = 30_000_000
    """Between two looks at the clock."""
    service_bonus: float = 3.0
    """For each link that is on, where all must be served, in the mean worth of a link alone."""
    most_powered: int = 500
    """Links. Under power control, a larger answer of the annealing stays at the caps."""
    search_head_start: int = 20_000_000
    """Work for the search over (link, channel) pairs, which wins on small problems."""
    most_searched_first: int = 1500
    """Links times channels. On more, the annealing goes before that search is set up."""
    search_share: float = 1.0
    """Work for that search on 2 channels, per unit of other work. On J it gets (2/J)^3 of it."""
    search_trial_work: int = 1_000_000_000
    """After this, while its bound is the worse one, it gets only `trailing_share` of that."""
    trailing_share: float = 0.15
    unpriced_share: float = 0.5
    """Work for the bound without prices, per unit of all other work, while it can still help."""
    unpriced_head_start: int = 1_000_000_000
    starts: int = 12
    """Local searches for each group of channels, in a try of heuristic pricing."""
    pricing_effort: float = 2
    """Of each of those, over that of a schedule's."""
    cutting_rounds: int = 15
    """Of pricing, after which violated odd sets are added, though the master has not converged."""
    inherited_columns: int = 600
    """That a node of the tree hands on."""
    most_cells: int = 10_000_000
    """Links times rows of the master. A larger network gets only the bound without prices."""


@dataclass(frozen=True)
class PowerTuning:
    """For the sum-rate over continuous powers."""

    opening_work: int = 3_000
    """For each pair of links: local search before any bound."""
    most_opening_work: int = 200_000_000
    on_off_work: int = 300_000_000
    """For the best set at full power, which is one start."""
    fewest_for_on_off: int = 13
    """Links. On fewer, a proof comes sooner than that search is set up."""
    local_share: float = 0.15
    """Of all work."""
    decibels_per_link: float = 2.0
    fewest_for_tangents: int = 8
    """Chords lead if the median SNR is over so many decibels for each link beyond these."""
    trailing_share: float = 0.05
    """Work for the relaxation that does not lead, per unit for the one that does."""
    head_start: int = 50_000_000
    """Work for the one that leads."""
    trial_work: int = 2_000_000_000
    """After this, the one with the better bound leads, on more than `most_provable` links."""
    most_provable: int = 24
    """On fewer links the lead is kept, since the chords' bound falls only as their proof ends."""
    most_levels: int = 1500
    """Of all links together, under tangents."""
    samples: int = 8
    """Runs of annealing on the levels, before each search."""
    sample_moves: int = 10
    """In each of them, for each level."""
    heat: float = 0.1
    """Their first temperature, in typical worths."""
    promising: float = 0.05
    """Levels whose true sum-rate is within this share of the best are improved by the ascent."""
    fair_sinr: float = 0.6
    """Under chords, a link with a lower SINR is left out at first, and credited with this one."""
    inner_tolerance: float = 0.1
    """Of every doll but the largest."""
    most_chord_links: int = 150
    """Beyond this, the chords' stack takes too much memory, and their bound stays weak."""


@dataclass(frozen=True)
class Tuning:
    shares: Shares | None = None
    """In place of each space's own."""
    dolls: DollTuning = DollTuning()
    lists: ListTuning = ListTuning()
    cluster: ClusterTuning = ClusterTuning()
    local_search: LocalSearchTuning = LocalSearchTuning()
    turns: Turns = Turns()
    conflict_graph_turns: Turns = Turns(5_000_000, 30, 5000.0, 5.0, True)
    """Where links conflict in pairs alone, the tree's odd cycles prove far more than the search."""
    columns: ColumnTuning = ColumnTuning()
    channels: ChannelTuning = ChannelTuning()
    power: PowerTuning = PowerTuning()
    schedules: ScheduleTuning = ScheduleTuning()
    warm_start: WarmStartTuning = WarmStartTuning()
    threaded_work: int = 1_000_000
    """Less work is done sooner by one thread than handed to several."""
    table_bytes: int = 150_000_000
    """For all sweeps. Where they are large, fewer directions race."""
    small_sets: int = 30_000
    """That `auto` visits on a small network, before it sets up the search."""
    batched_items: int = 24
    """Small components are searched together, up to this size, to share the set-up."""
    first_save_seconds: float = 5
    save_seconds: float = 55
    """Between two checkpoints. The interval doubles from the first to the second."""
    closing_work: int = 10_000_000_000
    """For the search, where an engine's tolerance leaves a gap. If it is not enough, that stays."""


DEFAULT_TUNING = Tuning()
