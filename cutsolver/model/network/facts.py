"""The table of the facts of a network, its nodes and its links.

A *fact* is a value that a user states, such as a node's power or a link's weight. Each is declared
here once. The constructors, `Instance.replace`, the readers and their flags, the writer, the
digest, a solver's subsets and the stacks of `solve_many` all follow from this table.

A new fact also needs its type, as an attribute in `network.py` and as a keyword in
`model/keywords.py`, and a `feature`, by which every method refuses it until one serves it.
"""

from collections.abc import Mapping
from typing import Any

from cutsolver.model.features import Feature
from cutsolver.model.network.fact import Fact, Needs, Owner, Range, Stored
from cutsolver.model.network.network import Network, details
from cutsolver.model.network.power_budgets import SHORTHANDS
from cutsolver.model.network.special_facts import (
    Count,
    Levels,
    Noise,
    Pin,
    Required,
    Switch,
    Weight,
)
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.errors import InputError

FACTS = (
    Fact(
        "power",
        Owner.NODE,
        "a sender's power, which is its cap under power control",
        default=1.0,
        unit="watts",
        decibels="power_dbm",
        needs=Needs.GAINS,
        shared=True,
    ),
    Noise(
        "noise",
        Owner.NODE,
        "the noise at a receiver",
        unit="watts",
        decibels="noise_dbm",
        needs=Needs.GAINS,
        shared=True,
        end="receiver",
    ),
    Fact(
        "min_power",
        Owner.NODE,
        "a sender's least power, where powers are chosen",
        unit="watts",
        decibels="min_power_dbm",
        needs=Needs.GAINS,
        shared=True,
    ),
    Switch(
        "broadcast",
        Owner.NODE,
        "whether a sender serves any number of its links with one signal",
        default=False,
        stored=Stored.UNLESS_DEFAULT,
        needs=Needs.GAINS,
        feature=Feature.BROADCAST,
        shared=True,
        on_links=False,
    ),
    Fact(
        "cost",
        Owner.NODE,
        "what is taken from the objective once if a node sends",
        stored=Stored.UNLESS_DEFAULT,
        needs=Needs.GAINS,
        feature=Feature.COSTS,
        shared=True,
        on_links=False,
    ),
    Count(
        "radios",
        Owner.NODE,
        "the most channels that a node uses at once",
        default=1,
        stored=Stored.UNLESS_DEFAULT,
        needs=Needs.GAINS,
        feature=Feature.RADIOS,
        shared=True,
        end="both",
        on_links=False,
    ),
    Fact(
        "snr_gap",
        Owner.NETWORK,
        "what the SINR is divided by in Shannon's rate",
        default=1.0,
        unit="ratio",
        decibels="snr_gap_db",
        range=Range.POSITIVE,
        needs=Needs.SINRS,
        shared=True,
    ),
    Fact(
        "max_sinr",
        Owner.NETWORK,
        "the SINR at which Shannon's rate stops growing",
        default=None,
        unit="ratio",
        decibels="max_sinr_db",
        range=Range.POSITIVE,
        stored=Stored.IF_GIVEN,
        needs=Needs.SINRS,
        shared=True,
        in_tables=False,
    ),
    Fact(
        "threshold",
        Owner.LINK,
        "the SINR that a link needs",
        unit="ratio",
        decibels="threshold_db",
        needs=Needs.SINRS,
        attribute="thresholds",
        shared=True,
    ),
    Weight(
        "weight",
        Owner.LINK,
        "what a link, or each unit of its rate, adds to the objective",
        default=1.0,
        range=Range.ANY,
        keyword="weights",
        keeps_set_up=True,
    ),
    Fact(
        "demand",
        Owner.LINK,
        "what a schedule must carry over a link",
        unit="rate",
        stored=Stored.IF_GIVEN,
        keyword="demands",
        is_duty=True,
    ),
    Fact(
        "min_rate",
        Owner.LINK,
        "a rate that a link must reach, so that it must also be on",
        unit="rate",
        stored=Stored.UNLESS_DEFAULT,
        needs=Needs.SINRS,
        feature=Feature.MIN_RATES,
        attribute="min_rates",
        shared=True,
        is_duty=True,
    ),
    Fact(
        "self_interference",
        Owner.LINK,
        "the share of its own power that a link adds to its noise",
        unit="ratio",
        stored=Stored.UNLESS_DEFAULT,
        needs=Needs.GAINS,
        feature=Feature.SELF_INTERFERENCE,
        in_tables=False,
    ),
    Levels(
        "power_levels",
        Owner.LINK,
        "the powers that a link chooses from",
        default=None,
        unit="watts",
        decibels="power_levels_dbm",
        stored=Stored.UNLESS_DEFAULT,
        needs=Needs.GAINS,
        feature=Feature.LEVELS,
        attribute="levels",
        in_tables=False,
    ),
    Required(
        "required",
        Owner.LINK,
        "whether a link must be on",
        default=False,
        stored=Stored.UNLESS_DEFAULT,
        feature=Feature.REQUIRED_LINKS,
        in_tables=False,
        is_duty=True,
        keeps_set_up=True,
    ),
    Pin(
        "channel",
        Owner.LINK,
        "the one channel that a link may use",
        default=None,
        stored=Stored.UNLESS_DEFAULT,
        feature=Feature.PINS,
        attribute="pinned",
    ),
)

BY_KEY = {fact.key: fact for fact in FACTS}
NETWORK_FACTS = tuple(fact for fact in FACTS if fact.owner is Owner.NETWORK)
NODE_FACTS = tuple(fact for fact in FACTS if fact.owner is Owner.NODE)
LINK_FACTS = tuple(fact for fact in FACTS if fact.owner is Owner.LINK)
CELL_FACTS = tuple(fact for fact in NODE_FACTS if fact.feature is not None)
"""The facts of nodes that change the problem, and not only the numbers in an SINR."""
SHARED_FACTS = tuple(fact for fact in FACTS if fact.shared)
VERTEX_FACTS = tuple(fact for fact in LINK_FACTS if fact.needs is Needs.NOTHING)
"""Those that the vertices of a conflict graph have."""


def network_features(network: Network) -> Feature:
    """The features that a network brings to any problem on it."""
    features = Feature(0)
    for fact in FACTS:
        if fact.feature is not None and fact.is_stated(network):
            features |= fact.feature
    if network.channel_gains is not None:
        features |= Feature.CHANNEL_GAINS
    if network.constraints:
        features |= Feature.CONSTRAINTS
    if network.power_budgets:
        features |= Feature.BUDGETS
    if details(network).function is not None:
        features |= Feature.FUNCTION
    return features


def in_linear_units(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords, with each one in dB or dBm replaced by its linear twin."""
    given = dict(keywords)
    twins = {fact.keyword: fact.decibels for fact in FACTS if fact.decibels} | SHORTHANDS
    for keyword, twin in twins.items():
        decibels = given.pop(twin, None)
        if decibels is None:
            continue
        if given.get(keyword) is not None:
            raise InputError(f"give {keyword} or {twin}, not both")
        given[keyword] = validation.each_from_db(decibels, twin)
    return given
