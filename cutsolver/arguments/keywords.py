"""The keywords that one public function passes on to another, typed. That other documents them."""

from collections.abc import Callable, Iterable, Sequence
from os import PathLike
from typing import Any, TypeAlias, TypedDict

from numpy.typing import ArrayLike

Path: TypeAlias = str | PathLike[str]
LEVELS, LEVELS_DBM = LEVEL_KEYS = "power_levels", "power_levels_dbm"
BY_LINK_FIELDS = (
    *("weights", "demands", "threshold", "channel", "min_rate", "required", "self_interference"),
    LEVELS,
)
"""The keywords of an instance that may hold a value for each link."""


class SolveKeywords(TypedDict, total=False):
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


class _RadioKeywords(TypedDict, total=False):
    rows: str | None
    power: ArrayLike | None
    power_dbm: ArrayLike | None
    noise: ArrayLike | None
    noise_dbm: ArrayLike | None
    threshold: ArrayLike | None
    threshold_db: ArrayLike | None
    snr_gap: float | None
    snr_gap_db: float | None
    max_sinr: float | None
    max_sinr_db: float | None
    min_rate: ArrayLike | None
    min_power: float | None
    min_power_dbm: float | None
    rate_table: Path | Iterable[Any] | None
    weights: Path | ArrayLike | None
    min_rates: Path | ArrayLike | None


class ReadKeywords(_RadioKeywords, total=False):
    exponent: float | None
    reference_distance: float | None
    loss_at_1m_db: float | None
    frequency: float | None
    breakpoint: float | None
    far_exponent: float | None
    values: str | None
    over: str | None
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


class StackKeywords(SolveKeywords, _RadioKeywords, total=False):
    required: ArrayLike | None
    channel: Any
    self_interference: ArrayLike | None


class CompareKeywords(SolveKeywords, ReadKeywords, total=False):
    pass


class ScoreKeywords(StackKeywords, ReadKeywords, total=False):
    pass


class _FactsWithoutGains(TypedDict, total=False):
    snr_gap: float | None
    snr_gap_db: float | None
    max_sinr: float | None
    max_sinr_db: float | None
    threshold: ArrayLike | None
    threshold_db: ArrayLike | None
    demands: ArrayLike | None
    min_rate: ArrayLike | None
    required: ArrayLike | None
    channel: Iterable[int | str | None] | None


class _FactsButPowerAndNoise(_FactsWithoutGains, total=False):
    power_dbm: ArrayLike | None
    noise_dbm: ArrayLike | None
    min_power: ArrayLike | None
    min_power_dbm: ArrayLike | None
    weights: ArrayLike | None
    self_interference: ArrayLike | None
    power_levels: Iterable[Any] | None
    power_levels_dbm: Iterable[Any] | None


class FactKeywords(_FactsButPowerAndNoise, total=False):
    """The types of `facts.FACTS` and of their twins in decibels."""

    power: ArrayLike | None
    noise: ArrayLike | None


class ChangeKeywords(FactKeywords, total=False):
    constraints: Iterable[Any] | None


class FunctionKeywords(_FactsWithoutGains, total=False):
    """Those that need no gains."""

    rate_table: Iterable[Any] | None
    channel_labels: Iterable[int | str] | None
    constraints: Iterable[Any] | None
    flows: Iterable[Any] | None
    name: str


class InstanceKeywords(FunctionKeywords, _FactsButPowerAndNoise, total=False):
    """Those that every `Instance.from_...` over gains takes."""

    reference_distance: float | None
    loss_at_1m_db: float | None
    breakpoint: float | None
    far_exponent: float | None


class _NodeKeywords(InstanceKeywords, FactKeywords, total=False):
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
