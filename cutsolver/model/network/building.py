"""The steps that fill an instance from a user's keywords, when it is built or changed."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from cutsolver.model.network import channels, gains
from cutsolver.model.network.conflicts import Conflicts
from cutsolver.model.network.constraints import checked_constraints
from cutsolver.model.network.fact import Fact, Needs, Owner
from cutsolver.model.network.facts import FACTS, LINK_FACTS, NETWORK_FACTS, NODE_FACTS
from cutsolver.model.network.flows import checked_flows
from cutsolver.model.network.links import derived_links, listed_links
from cutsolver.model.network.naming import input_error, link_name, link_of, node_name
from cutsolver.model.network.network import RADIO_KEYS, Details, Network, amend, details, freeze
from cutsolver.model.network.power_budgets import SHORTHANDS, checked_budgets, with_shorthands
from cutsolver.model.network.rate_table import checked_table
from cutsolver.model.network.requirements import require_gains
from cutsolver.model.network.special_facts import noise_table
from cutsolver.model.network.usable import usable_links
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.errors import InputError, warn


def build(network: Network, given: Mapping[str, Any]) -> None:
    """Fill an empty instance from the keywords of `Instance`, which are in linear units."""
    missing = tuple(key for key in RADIO_KEYS if given.get(key) is None)
    vars(network).clear()
    freeze(network, name=str(given["name"]), _details=Details(missing, given["links"] is not None))
    _take_facts(network, NETWORK_FACTS, given)
    if given["rate_table"] is not None:
        freeze(network, rate_table=checked_table(given["rate_table"]))
    _take_gains(network, given)
    _take_facts(network, NODE_FACTS, given)
    _require_finite_reception(network)
    _name_channels(network, given["channel_labels"])
    _take_links(network, given["links"], given.get("threshold"))
    _take_facts(network, LINK_FACTS, given)
    if given["flows"] is not None:
        freeze(network, flows=checked_flows(given["flows"], details(network).index))
    _take_constraints(network, given["constraints"])
    _take_budgets(network, given)
    _find_usable_links(network)


def change(network: Network, changes: Mapping[str, Any]) -> None:
    """Put the keywords of `Instance.replace`, in linear units, into a new copy of an instance."""
    facts = [fact for fact in FACTS if fact.keyword in changes]
    if "constraints" in changes:
        _take_constraints(network, changes["constraints"])
    _take_budgets(network, changes)
    if all(fact.keeps_set_up for fact in facts):
        _take_facts(network, facts, changes)
        return

    for fact in facts:
        _require_changeable(network, fact, changes[fact.keyword])
    by_node = {
        fact.keyword: _by_node(network, fact, changes[fact.keyword])
        for fact in facts
        if fact.owner is Owner.NODE
    }
    _take_facts(network, facts, {**changes, **by_node})
    still_missing = {key for key in details(network).missing if key not in changes}
    dropped = {key for key, value in changes.items() if value is None}
    missing = tuple(key for key in RADIO_KEYS if key in still_missing | dropped)
    # The links stay, so a file must list them: the new values would derive others.
    links_listed = details(network).links_listed or not changes.keys().isdisjoint(RADIO_KEYS)
    amend(network, missing=missing, links_listed=links_listed, prepared={})
    _require_finite_reception(network)
    _find_usable_links(network)


def _take_facts(network: Network, facts: Iterable[Fact], given: Mapping[str, Any]) -> None:
    for fact in facts:
        value = given.get(fact.keyword)
        freeze(network, **fact.attributes(value, network))
        if fact.key == "threshold":
            shared = validation.number(value, fact.key) if np.isscalar(value) else None
            amend(network, threshold=shared)


def _take_gains(network: Network, given: Mapping[str, Any]) -> None:
    """The nodes and the gains between them, from a conflict graph, a matrix or positions."""
    matrix, rows = given["matrix"], given["rows"]
    if given["positions"] is not None:
        freeze(network, positions=gains.checked_positions(given["positions"]))
    if isinstance(matrix, Conflicts):
        amend(network, conflicts=matrix, index=validation.index_of_ids(matrix.vertices))
        freeze(network, gain=matrix.gains(), ids=matrix.vertices * 2)
    elif matrix is not None:
        if channels.is_cube(matrix):
            channel_gains = channels.checked_matrices(matrix, rows)
            freeze(network, channel_gains=channel_gains)
            matrix = channel_gains.max(axis=0)
            rows = "sender"
        freeze(network, gain=gains.checked_matrix(matrix, rows))
        _name_nodes(network, given["ids"], len(network.gain))
    elif network.positions is not None:
        law = gains.PathLoss.checked(**{key: given[key] for key in gains.LAW_KEYS})
        amend(network, law=law)
        _name_nodes(network, given["ids"], len(network.positions))
        freeze(
            network,
            exponent=law.exponent,
            reference_distance=law.reference_distance,
            gain=gains.path_gains(network.positions, law, network.ids),
        )
    else:
        raise InputError(
            "gains need either a matrix, or a position for every node; "
            "for a conflict graph, pass --edges conflicts"
        )


def _name_nodes(network: Network, ids: Iterable[Any] | None, count: int) -> None:
    index = validation.index_of_ids(range(count) if ids is None else ids)
    amend(network, index=index)
    freeze(network, ids=tuple(index))
    for kind, values in (("nodes", network.ids), ("positions", network.positions)):
        if values is not None and len(values) != count:
            raise InputError(
                f"there are {len(values)} {kind}, but the gain matrix is {count} x {count}"
            )


def _name_channels(network: Network, labels: Iterable[Any] | None) -> None:
    count = None if network.channel_gains is None else len(network.channel_gains)
    if labels is not None:
        freeze(network, channel_labels=channels.checked_labels(labels, count))
    elif count is not None:
        freeze(network, channel_labels=tuple(range(count)))
    amend(network, channels_fixed=network.channel_labels is not None)


def _take_links(network: Network, links: Any, threshold: Any) -> None:
    if links is not None:
        senders, receivers = listed_links(network, links)
    elif _lacking_for_links(network):
        senders = receivers = np.empty(0, np.int64)  # Packing still works, as it needs no links.
    else:
        senders, receivers = derived_links(network, threshold)
    freeze(network, senders=senders, receivers=receivers)


def _lacking_for_links(network: Network) -> list[str]:
    """The values without which links cannot be derived. A rate table stands in for a threshold."""
    missing = details(network).missing
    return [key for key in missing if key != "threshold" or not network.rate_table]


def _take_constraints(network: Network, given: Any) -> None:
    constraints = checked_constraints(given, network.link_count, partial(link_of, network))
    freeze(network, constraints=constraints)


def _take_budgets(network: Network, given: Mapping[str, Any]) -> None:
    if "power_budgets" in given:
        freeze(
            network, power_budgets=checked_budgets(given["power_budgets"], details(network).index)
        )
    if any(given.get(keyword) is not None for keyword in SHORTHANDS):
        # Without links, as for packing, any node may send.
        senders = [network.ids[node] for node in np.unique(network.senders)] or list(network.ids)
        freeze(network, power_budgets=with_shorthands(network.power_budgets, senders, given))
    if network.power_budgets:
        require_gains(network, "a power budget")


def _require_finite_reception(network: Network) -> None:
    if details(network).conflicts is not None:
        return
    noise = network.noise if network.channel_noise is None else network.channel_noise.max(axis=0)
    with np.errstate(over="ignore"):
        heard = network.power @ network.gain + noise
    if not np.isfinite(heard).all():
        raise InputError(f"{node_name(network, np.argmax(heard))}: the received power overflows")


def _find_usable_links(network: Network) -> None:
    """Note which links work alone, and warn of the others."""
    amend(network, usable=usable_links(network))
    unusable = np.flatnonzero(~details(network).usable)
    radio_is_known = {"power", "noise"}.isdisjoint(details(network).missing)
    if len(unusable) and radio_is_known:
        others = f" (and {len(unusable) - 1} more)" if len(unusable) > 1 else ""
        warn(
            f"{link_name(network, unusable[0])}{others} cannot meet its threshold even without "
            "interference, and stays off"
        )


def _require_changeable(network: Network, fact: Fact, value: Any) -> None:
    """Refuse a fact that means nothing on this network, or would change its links or channels."""
    own = details(network)
    if own.conflicts is not None and fact.needs is not Needs.NOTHING:
        raise input_error(network, f"{fact.keyword} needs gains, and a conflict graph has none")
    if own.function is not None and fact.needs is Needs.GAINS:
        raise input_error(network, f"{fact.keyword} needs gains, and cannot serve an SINR function")
    lacking = _lacking_for_links(network)
    if lacking and not own.links_listed:
        raise input_error(
            network,
            f"it has no links, since no {' and no '.join(lacking)} was given, and replace keeps "
            "the links; read or build it again with all its values",
        )
    if fact.key == "noise" and network.channel_gains is None:
        table = noise_table(value, channels_differ=False)
        if table is not None:
            raise input_error(
                network, "its channels are alike, so replace takes no noise by channel"
            )


def _by_node(network: Network, fact: Fact, values: Any) -> Any:
    """A node's fact as `replace` takes it, in the form that the network's constructor took."""
    sides = details(network).sides
    if sides is None:
        return _spread_over_ends(network, values)
    return spread_over_sides(fact, values, sides)


def spread_over_sides(fact: Fact, values: Any, sides: tuple[int, int]) -> Any:
    """Values by node, from those of the side that a fact belongs to. The other gets the default.

    The `sides` are the numbers of senders and of receivers. Anything else is returned as it is.
    """
    if values is None or np.isscalar(values):
        return values
    of_one_side = validation.float_array(values, fact.keyword)
    senders, receivers = sides
    if fact.end == "receiver":
        own, padding = receivers, (senders, 0)
    else:
        own, padding = senders, (0, receivers)
    if of_one_side.shape[-1:] != (own,):
        return values
    leading_axes = [(0, 0)] * (of_one_side.ndim - 1)
    return np.pad(of_one_side, [*leading_axes, padding], constant_values=fact.default)


def _spread_over_ends(network: Network, values: Any) -> Any:
    """Values by node, from values by link, where each link has two nodes of its own.

    That is how `Instance.from_link_gains` takes them. Anything else is returned as it is.
    """
    ends = np.concatenate((network.senders, network.receivers))
    nodes_are_own = np.array_equal(np.sort(ends), np.arange(network.node_count))
    if not nodes_are_own or values is None or np.isscalar(values):
        return values
    by_link = validation.float_array(values, "a value for each link")
    if by_link.shape[-1:] != (network.link_count,):
        return values
    link_of_node = np.argsort(ends) % network.link_count
    return by_link[..., link_of_node]
