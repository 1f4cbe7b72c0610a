"""What a file does not say, and the caller must."""

from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any, TypeAlias

from cutsolver.io.vocabulary import flattened
from cutsolver.model.network import gains
from cutsolver.model.network.channels import checked_labels
from cutsolver.model.network.fact import Fact
from cutsolver.model.network.facts import CELL_FACTS, SHARED_FACTS
from cutsolver.model.network.power_budgets import SHORTHAND_KEYWORDS, SHORTHANDS
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.validation import choose
from cutsolver.runtime.errors import InputError, located, quote

Fields: TypeAlias = dict[str, Any]
"""Keyword arguments for `Instance`."""

CHOICES = {
    "rows": ("sender", "receiver"),
    "values": ("db", "linear", "amplitude", "loss-db"),
    "over": ("nodes", "links", "pairs"),
    "edges": ("links", "conflicts"),
    "stack_axis": ("first", "last"),
}
BUDGET_OPTIONS = ("power_budgets", *SHORTHAND_KEYWORDS)
FACT_OPTIONS = (*(keyword for fact in SHARED_FACTS for keyword in fact.keywords), *BUDGET_OPTIONS)
CELL_OPTIONS = (*(keyword for fact in CELL_FACTS for keyword in fact.keywords), *BUDGET_OPTIONS)
"""These change the problem, so any source of a network either takes them or refuses them."""
VALUE_OPTIONS = (
    *FACT_OPTIONS,
    *gains.LAW_KEYS,
    *("frequency", "rate_table", "weights", "min_rates", "links", "flows", "edges"),
)
"""These change a network in our own format. The others only say how to read another format."""
_QUESTIONS = {
    "rows": "which axis of the matrix is the sender",
    "values": "whether the values are gains in dB, linear power, amplitudes or losses in dB",
    "over": "whether the matrix is over nodes, over links with their own gains on the diagonal, "
    "or has other nodes in its rows than in its columns",
    "stack_axis": "which axis runs over the matrices",
}


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `read`, which explains each. They are checked on construction.

    A reader gets an option through `take` or `demand`, which mark it as used. `unused` then names
    those that the caller gave in vain.
    """

    facts: Fields = field(default_factory=dict)
    """The values for all nodes or links, and the budgets, by their keywords in `FACT_OPTIONS`."""
    rate_table: Any = None
    exponent: float | None = None
    reference_distance: float | None = None
    loss_at_1m_db: float | None = None
    frequency: float | None = None
    breakpoint: float | None = None
    far_exponent: float | None = None
    rows: str | None = None
    values: str | None = None
    over: str | None = None
    stack_axis: str | None = None
    variable: str | None = None
    columns: str | None = None
    links: Any = None
    flows: Any = None
    channel_axis: int | None = None
    trace_channel: Any = None
    encoding: str | None = None
    decimal: str | None = None
    units: str | None = None
    no_link: float | None = None
    rssi_power_dbm: float | None = None
    sheet: str | None = None
    edges: str | None = None
    weights: Any = None
    min_rates: Any = None
    noted: Fields = field(default_factory=dict, init=False, compare=False, repr=False)
    """The main file's own 'rate_table', to whose unit the columns of rates are converted."""
    used: set[str] = field(default_factory=set, init=False, compare=False, repr=False)
    """The options that some reader has looked at."""

    def __post_init__(self) -> None:
        """Refuse bad values before any file is read."""
        for name, choices in CHOICES.items():
            if getattr(self, name) is not None:
                choose(flag(name), getattr(self, name), choices)
        if self.decimal is not None:
            choose("--decimal", self.decimal, ("point", "comma"))
        for name in ("variable", "columns", "encoding", "units", "sheet"):
            value = getattr(self, name)
            if not isinstance(value, str | None):
                raise InputError(f"{flag(name)} must be text, not {quote(value)}")
        if self.links is not None:
            validation.path(self.links, "--links")
        if self.facts.get("min_rate") is not None and self.min_rates is not None:
            raise InputError("give --min-rate or --min-rates, not both")
        self.trace_channels()
        if self.channel_axis is not None:
            validation.whole(self.channel_axis, "--channel-axis", -4, 3)
        if self.rssi_power_dbm is not None:
            validation.from_db(self.rssi_power_dbm, "--rssi-power-dbm")
        if not isinstance(self.no_link, float | None):
            validation.real(self.no_link, "--no-link")
        # These two raise on a bad value, as `trace_channels` does above.
        self.overrides()
        self._units()
        if self.conflicts:  # An adjacency matrix leaves nothing open.
            for name, answer in (("rows", "sender"), ("values", "linear"), ("over", "nodes")):
                object.__setattr__(self, name, answer)
                self.used.add(name)

    @property
    def conflicts(self) -> bool:
        """Whether the file is to be read as a conflict graph."""
        return bool(self.take("edges") == "conflicts")

    def trace_channels(self) -> tuple[int, ...]:
        """The channels of --trace-channel: one number, a list, or text such as '11,15,20'."""
        listing = self.trace_channel
        if listing is None:
            return ()
        if isinstance(listing, str):
            listing = listing.split(",")
        elif isinstance(listing, Real):
            listing = [listing]
        with located("--trace-channel"):
            labels = checked_labels(listing, None)
            return tuple(validation.whole(label, "a channel", -(2**63)) for label in labels)

    def unit_of(self, *names: str) -> str | None:
        """What `--units` says of a column that goes by any of these names."""
        units = self._units()
        for name in map(flattened, names):
            if name in units:
                self.used.add(f"--units {name}")
                return units[name]
        return None

    def _units(self) -> dict[str, str]:
        """The unit for each name in --units, both flattened."""
        pairs = [part.rpartition("=") for part in self.units.split(",")] if self.units else []
        if not all(flattened(name) and flattened(unit) for name, _, unit in pairs):
            raise InputError(f"--units is a list such as power=dbm,x=km, not {quote(self.units)}")
        return {flattened(name): flattened(unit) for name, _, unit in pairs}

    def take(self, name: str) -> Any:
        """An option's value, or None. The option now counts as used."""
        self.used.add(name)
        return self.facts.get(name) if name in FACT_OPTIONS else getattr(self, name)

    def demand(self, *names: str) -> list[str]:
        """The values of options that are never guessed. One error asks for all that are missing."""
        asks = [
            f"{flag(name)} {'|'.join(CHOICES[name])} ({_QUESTIONS[name]})"
            for name in names
            if self.take(name) is None
        ]
        if asks:
            says_nothing = len(asks) == 3  # Neither --rows, --values nor --over.
            other = "; or, for an adjacency matrix, --edges conflicts" if says_nothing else ""
            raise InputError(
                f"the file does not say how to read it; pass {' and '.join(asks)}{other}"
            )
        return [getattr(self, name) for name in names]

    def overrides(self) -> Fields:
        """The keywords for `Instance` that the flags give, in linear units."""
        given: Fields = {}
        for fact in SHARED_FACTS:
            if (value := self._value_of(fact)) is not None:
                given[fact.keyword] = value
        given |= self._budgets()
        for name in gains.LAW_KEYS:
            if self.take(name) is not None:
                given[name] = gains.law_value(name, getattr(self, name), flag(name))
        if self.take("frequency") is not None:
            if "loss_at_1m_db" in given:
                raise InputError("give --frequency or --loss-at-1m-db, not both")
            hertz = validation.number(self.frequency, "--frequency", positive=True)
            given["loss_at_1m_db"] = gains.free_space_loss_at_1m(hertz)
            if not 0 <= given["loss_at_1m_db"] < 300:
                raise InputError(
                    f"--frequency is in Hz, such as 2.4e9, and from 2.4e7 on; not {hertz:g}"
                )
        if self.take("rate_table") is not None:
            given["rate_table"] = self.rate_table
        return given

    def _value_of(self, fact: Fact) -> Any:
        """A fact's value in linear units, from either of its flags, or None."""
        linear = self.take(fact.keyword)
        if fact.decibels is not None and self.take(fact.decibels) is not None:
            if linear is not None:
                raise InputError(f"give {flag(fact.keyword)} or {flag(fact.decibels)}, not both")
            return fact.from_decibels(self.take(fact.decibels), flag(fact.decibels))
        return None if linear is None else fact.number(linear, flag(fact.keyword))

    def _budgets(self) -> Fields:
        """The keywords for the power budgets, in watts."""
        given: Fields = {}
        if self.take("power_budgets") is not None:
            given["power_budgets"] = self.take("power_budgets")
        for keyword, twin in SHORTHANDS.items():
            watts = self.take(keyword)
            dbm = self.take(twin)
            if watts is not None and dbm is not None:
                raise InputError(f"give {flag(keyword)} or {flag(twin)}, not both")
            if watts is not None:
                given[keyword] = validation.number(watts, flag(keyword))
            elif dbm is not None:
                given[keyword] = validation.from_db(dbm, flag(twin), milliwatts=True)
        return given

    def given(self) -> dict[str, Any]:
        """The options that the caller has set, by their keywords."""
        values = {option.name: getattr(self, option.name) for option in fields(self) if option.init}
        values = values.pop("facts") | values
        return {name: value for name, value in values.items() if value is not None}

    def unused(self) -> list[str]:
        """The flags that the caller has set, and that no reader has looked at."""
        flags = [flag(name) for name in self.given() if name not in {*self.used, "units"}]
        return flags + sorted({f"--units {name}" for name in self._units()} - self.used)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def as_flags(keywords: dict[str, Any]) -> list[str]:
    """Keywords as the command line spells them. A switch among them must be on."""
    flags = []
    for name, value in keywords.items():
        if value is True:
            flags.append(flag(name))
        elif isinstance(value, list):
            flags.append(f"{flag(name)} {','.join(map(str, value))}")
        else:
            flags.append(f"{flag(name)} {value}")
    return flags
