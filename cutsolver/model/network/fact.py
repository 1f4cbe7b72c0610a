"""How a fact of a network is declared, and how its values are checked, read and written.

`facts.py` has the declarations themselves.
"""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto
from functools import partial
from typing import Any, ClassVar

import numpy as np

from cutsolver.model.features import Feature
from cutsolver.model.network.naming import link_name, node_name
from cutsolver.model.network.network import RADIO_KEYS, Network, details
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.errors import InputError


class Owner(Enum):
    """What has one value of a fact."""

    NETWORK = auto()
    NODE = auto()
    LINK = auto()


class Range(Enum):
    """The finite numbers that a fact may take. Only a network's own facts can be `POSITIVE`."""

    POSITIVE = auto()
    NOT_NEGATIVE = auto()
    ANY = auto()


class Stored(Enum):
    """When an instance holds a fact's values. At other times the attribute is None."""

    ALWAYS = auto()
    IF_GIVEN = auto()
    UNLESS_DEFAULT = auto()


class Needs(Enum):
    """What a network must have for a fact to mean anything."""

    NOTHING = auto()
    """Only a link's fact may need nothing, since a vertex of a conflict graph is a link."""
    SINRS = auto()
    """From gains or from a user's function. A conflict graph has none."""
    GAINS = auto()


@dataclass(frozen=True)
class Fact:
    """A fact with one number for each owner. `special_facts.py` has those with other values."""

    key: str
    """Its name in a JSON file, in a table's heading and in messages."""
    owner: Owner
    meaning: str
    """For the help of its flag."""
    _: KW_ONLY
    default: Any = 0.0
    """The value of an owner for which none is given."""
    unit: str = ""
    """'watts', 'ratio' or 'rate', which decides the units that a table may give it in."""
    decibels: str | None = None
    """The name of its twin in dB or dBm."""
    range: Range = Range.NOT_NEGATIVE
    stored: Stored = Stored.ALWAYS
    needs: Needs = Needs.NOTHING
    feature: Feature | None = None
    """A method that does not allow this feature refuses a network that states the fact.

    Only the oldest facts, which all methods serve or may ignore, have none. Minimum rates lose
    theirs in `Model.features` where rates do not count.
    """
    keyword: str = ""
    """Its name in Python's calls, if that is not the key."""
    attribute: str = ""
    """Its name on an `Instance`, if that is not the keyword."""
    shared: bool = False
    """Whether one value for all owners may stand at the top of a file, or be given by a flag."""
    in_tables: bool = True
    """Whether a table of nodes or of links may have a column for it."""
    end: str = "sender"
    """For a node's fact: the end of a link at which it counts, 'sender', 'receiver' or 'both'."""
    on_links: bool = True
    """For a node's fact: whether a table of links may give it, for the node at that end.

    A column `cost` there would mostly be a routing metric, and must not be taken for a sender's.
    """
    is_duty: bool = False
    """Whether it says what a link must deliver. A solver's copies of a link do not inherit that."""
    keeps_set_up: bool = False
    """Whether a copy with other values may share the loads, and all else that solves keep.

    It saves time in a loop of solves. Leave it False unless no cache holds the fact.
    """

    is_number: ClassVar[bool] = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "keyword", self.keyword or self.key)
        object.__setattr__(self, "attribute", self.attribute or self.keyword)

    @property
    def json_keys(self) -> tuple[str, ...]:
        return (self.key,) if self.decibels is None else (self.key, self.decibels)

    @property
    def keywords(self) -> tuple[str, ...]:
        return (self.keyword,) if self.decibels is None else (self.keyword, self.decibels)

    @property
    def stored_default(self) -> Any:
        """What the attribute's array holds for an owner that has no value."""
        return self.default

    def is_stated(self, network: Network) -> bool:
        """Whether the network has values that say more than the default does."""
        if self.key in RADIO_KEYS:
            return self.key not in details(network).missing
        values = getattr(network, self.attribute)
        if self.stored is Stored.ALWAYS:
            return bool(np.any(values != self.default))
        return values is not None

    def attributes(self, given: Any, network: Network) -> dict[str, Any]:
        """The attributes that `network` gets for what a user has `given`, which is checked."""
        return {self.attribute: self.checked(given, network)}

    def checked(self, given: Any, network: Network) -> Any:
        """The value of the attribute. None stands for a fact that is not given."""
        if given is None and self.stored is not Stored.ALWAYS:
            return None
        if given is None:
            given = self.default
        if self.owner is Owner.NETWORK:
            return self.number(given, self.key)
        if self.owner is Owner.NODE:
            count = network.node_count
            name_of = partial(node_name, network)
        else:
            count = network.link_count
            name_of = partial(link_name, network)
        signed = self.range is Range.ANY
        values = validation.one_each(given, count, self.key, name_of, signed=signed)
        if self.stored is Stored.UNLESS_DEFAULT and (values == self.default).all():
            return None
        return values

    def number(self, value: Any, name: str) -> Any:
        """One owner's value, which a message calls by `name`."""
        if self.range is Range.ANY:
            return validation.real(value, name)
        return validation.number(value, name, positive=self.range is Range.POSITIVE)

    def from_decibels(self, value: Any, name: str) -> float:
        return validation.from_db(value, name, milliwatts=self.unit == "watts")

    def read(self, entry: Mapping[str, Any]) -> Any:
        """One owner's value from a JSON object, in linear units, or None if the object has none."""
        if self.key in entry and self.decibels in entry:
            raise InputError(f"give {self.key!r} or {self.decibels!r}, not both")
        if self.decibels is not None and self.decibels in entry:
            return self.from_decibels(entry[self.decibels], self.decibels)
        if self.key in entry:
            return self.number(entry[self.key], self.key)
        return None

    def written(self, network: Network) -> list[Any]:
        """Each owner's value as a JSON file holds it, or None where the file leaves it out."""
        values: list[Any] = np.atleast_1d(getattr(network, self.attribute)).tolist()
        return values
