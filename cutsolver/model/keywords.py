"""The types of the keywords that one public function passes on to another, which documents them.

They let an editor complete a call, and mypy catch a misspelt keyword. A test holds them in step
with the options and the facts that they stand for.
"""

from collections.abc import Callable, Iterable, Sequence
from os import PathLike
from typing import Any, TypeAlias, TypedDict

from numpy.typing import ArrayLike

Path: TypeAlias = str | PathLike[str]
LEVELS = "power_levels"
LEVELS_DBM = "power_levels_dbm"
LEVEL_KEYS = (LEVELS, LEVELS_DBM)


class SolveKeywords(TypedDict, total=False):
    """Those of `solve`: its `ProblemOptions` and its `Settings`."""

    objective: str
    channels: int
    power_control: bool
    power_levels: Iterable[Any] | None
    power_levels_dbm: Iterable[Any] | None
    circuit_power: float | None
    amplifier_efficiency: float | None
    serve_all: bool
    bandwidth: float | None
    time_limit: float | None
    gap: float
    threads: int
    seed: int
    engine: str | None
    heuristics: Iterable[str | Callable[..., Any]] | bool | None
    separators: Iterable[Callable[..., Any]]
    lifting: bool
    fractional: bool
    cliques: bool
    group_covers: bool
    dominance: bool
    engine_cuts: bool | None
    sender_branching: bool | None
    node_limit: int | None
    rounding: str
    zero_noise: bool


# Each fact of `facts.py` is typed in one of the next four classes, with its twin in decibels.


class _SharedFacts(TypedDict, total=False):
    """Those that are `shared`, and need no gains."""

    snr_gap: float | None
    snr_gap_db: float | None
    max_sinr: float | None
    max_sinr_db: float | None
    threshold: ArrayLike | None
    threshold_db: ArrayLike | None
    min_rate: ArrayLike | None


class _SharedGainFacts(TypedDict, total=False):
    """Those that are `shared`, and need gains."""

    power: ArrayLike | None
    power_dbm: ArrayLike | None
    noise: ArrayLike | None
    noise_dbm: ArrayLike | None
    min_power: ArrayLike | None
    min_power_dbm: ArrayLike | None
    broadcast: ArrayLike | None
    cost: ArrayLike | None
    radios: ArrayLike | None


class _OwnFacts(TypedDict, total=False):
    """The others that need no gains. A stack has no demands, and a reader takes weights by file."""

    required: ArrayLike | None
    channel: Any


class _OwnGainFacts(TypedDict, total=False):
    """The others that need gains."""

    self_interference: ArrayLike | None
    power_levels: Iterable[Any] | None
    power_levels_dbm: Iterable[Any] | None


class _FactsWithoutGains(_SharedFacts, _OwnFacts, total=False):
    weights: ArrayLike | None
    demands: ArrayLike | None


class FactKeywords(_FactsWithoutGains, _SharedGainFacts, _OwnGainFacts, total=False):
    """All facts."""


class BudgetShorthands(TypedDict, total=False):
    """One power budget for all senders together, or one for each."""

    total_power: float | None
    total_power_dbm: float | None
    node_power: float | None
    node_power_dbm: float | None


class BudgetKeywords(BudgetShorthands, total=False):
    power_budgets: Iterable[Any] | None


class BuildKeywords(FactKeywords, BudgetKeywords, total=False):
    """Those that `Instance` does not spell out itself."""


class ChangeKeywords(BuildKeywords, total=False):
    constraints: Iterable[Any] | None


class SharedFactKeywords(_SharedFacts, _SharedGainFacts, BudgetKeywords, total=False):
    """The facts that `read` takes, each as one value for the whole network, and the budgets."""


class _RadioKeywords(SharedFactKeywords, total=False):
    """Those that both a reader and a stack take."""

    rows: str | None
    over: str | None
    rate_table: Path | Iterable[Any] | None
    weights: Path | ArrayLike | None
    min_rates: Path | ArrayLike | None


class ReadKeywords(_RadioKeywords, total=False):
    """Those of `read`."""

    exponent: float | None
    reference_distance: float | None
    loss_at_1m_db: float | None
    frequency: float | None
    breakpoint: float | None
    far_exponent: float | None
    values: str | None
    stack_axis: str | None
    variable: str | None
    sheet: str | None
    edges: str | None
    columns: str | None
    units: str | None
    links: Path | None
    flows: Path | Iterable[Any] | None
    channel_axis: int | None
    trace_channel: int | Iterable[int] | None
    no_link: float | None
    rssi_power_dbm: float | None
    encoding: str | None
    decimal: str | None


class StackKeywords(SolveKeywords, _RadioKeywords, _OwnFacts, _OwnGainFacts, total=False):
    pass


class CompareKeywords(SolveKeywords, ReadKeywords, total=False):
    pass


class ScoreKeywords(StackKeywords, ReadKeywords, total=False):
    pass


class FunctionKeywords(_FactsWithoutGains, total=False):
    """Those that need no gains."""

    rate_table: Iterable[Any] | None
    channel_labels: Iterable[int | str] | None
    constraints: Iterable[Any] | None
    flows: Iterable[Any] | None
    name: str


class InstanceKeywords(FunctionKeywords, BuildKeywords, total=False):
    """Those that every `Instance.from_...` over gains takes."""

    reference_distance: float | None
    loss_at_1m_db: float | None
    breakpoint: float | None
    far_exponent: float | None


class _NodeKeywords(InstanceKeywords, total=False):
    ids: Iterable[Any] | None
    links: Iterable[Sequence[Any]] | None


class PositionKeywords(_NodeKeywords, total=False):
    matrix: ArrayLike | None
    rows: str | None


class LinkGainKeywords(InstanceKeywords, total=False):
    positions: ArrayLike | None
    exponent: float | None


class MatrixKeywords(_NodeKeywords, LinkGainKeywords, total=False):
    pass


class GraphKeywords(PositionKeywords, MatrixKeywords, total=False):
    pass


class FamilyKeywords(TypedDict, total=False):
    """Each family takes some of them."""

    nodes: int
    links: int
    access_points: int
    sites: int
    points: int
    planted: int
    channels: int
    seed: int
    side: float
    area: float
    power: str
    sigma_db: float
    dmax: float
    density: float
    degree: float
    mean_demand: float
    noise: float
    noise_dbm: float
    weights: str
