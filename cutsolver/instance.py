"""A network: nodes, the gains between them, and the links that may be activated."""

from __future__ import annotations

import dataclasses
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from cutsolver.arguments import validation
from cutsolver.arguments.keywords import (
    FunctionKeywords,
    GraphKeywords,
    LinkGainKeywords,
    MatrixKeywords,
    PositionKeywords,
)
from cutsolver.arguments.public import picked, public
from cutsolver.arguments.validation import DECIBEL_KEYS
from cutsolver.arrays import Floats, Ints, no_links
from cutsolver.constants import LEAST_VALUE, MAX_NODES, MOST_VALUE
from cutsolver.errors import InputError, located, quote, unknown, warn
from cutsolver.network import channels, gains
from cutsolver.network.channels import Label
from cutsolver.network.conflicts import Conflicts, adjacency_fields
from cutsolver.network.constraints import Constraint, checked_constraints, checked_required
from cutsolver.network.flows import checked_flows
from cutsolver.network.internal import (
    Details,
    Network,
    details,
    link_name,
    link_of,
    node_name,
    node_pair,
    size_in_words,
    usable_links,
    works_alone,
)
from cutsolver.network.loads import load_matrix
from cutsolver.network.rate_table import checked_table
from cutsolver.network.sinr_function import SinrFunction

_NO_GAP = 1.0
_KEPT: Any = ...


def require_instance(value: Any, user: str) -> None:
    if not isinstance(value, Instance):
        raise InputError(
            f"{user} takes an Instance, not {quote(value)}; get one from a file with cutsolver.read"
        )


class Instance(Network):
    """An immutable network in linear units: watts, metres and ratios.

    Build one with `cutsolver.read` or a `from_...` method. `power` and `noise` take one number or
    one per node. `threshold`, `weights` and `demands` take one number or one per link. `links`
    holds (sender, receiver) ids; without it, every pair that meets the threshold alone is a link.
    `gain[i, j]` is the gain from node i to node j, and `senders` and `receivers` hold each link's
    node numbers. For rates, listed links need no threshold, and the SINR is divided by `snr_gap`.
    A `rate_table` of (threshold, rate) steps takes the place of Shannon's rate. `min_power` is each
    sender's least power under power control. `flows` of (source, destination, demand) take the
    place of the links' demands in a schedule.

    Each radio value may be given in decibels instead, as `power_dbm` or `threshold_db`.

    Shannon's rate stops growing at the SINR `max_sinr`. Where rates are the objective, a link with
    a positive `min_rate` must be on and reach it.

    Channels may differ. Then `matrix` has the shape (channels, nodes, nodes), or `noise` a shape
    that broadcasts to (channels, nodes); they are kept as `channel_gains` and `channel_noise`,
    while `gain` and `noise` hold the best over all channels. `channel` pins each link to one of the
    `channel_labels`, or leaves it free with None. `pinned` holds their places, or -1.

    The links that are `required`, by a mask or indices, must be on, and every set keeps to the
    `constraints`. Weights may be negative. `power_levels` are the powers that a link chooses from:
    one list, or a list or None for each link. `levels` holds them at [link, level], padded with 0.
    A link with the `self_interference` s has the SINR p g / (noise + p s + interference).
    """

    def __init__(
        self,
        *,
        ids: Iterable[Any] | None = None,
        positions: ArrayLike | None = None,
        exponent: float | None = None,
        reference_distance: float | None = None,
        loss_at_1m_db: float | None = None,
        breakpoint: float | None = None,
        far_exponent: float | None = None,
        matrix: ArrayLike | None = None,
        rows: str | None = None,
        power: ArrayLike | None = None,
        noise: ArrayLike | None = None,
        threshold: ArrayLike | None = None,
        links: Iterable[Sequence[Any]] | None = None,
        weights: ArrayLike = 1.0,
        demands: ArrayLike | None = None,
        snr_gap: float = _NO_GAP,
        max_sinr: float | None = None,
        min_rate: ArrayLike | None = None,
        rate_table: Iterable[Any] | None = None,
        min_power: ArrayLike | None = None,
        flows: Iterable[Any] | None = None,
        channel: Iterable[Label | None] | None = None,
        channel_labels: Iterable[Label] | None = None,
        required: ArrayLike | None = None,
        constraints: Iterable[Constraint | Mapping[str, Any]] | None = None,
        power_levels: Iterable[Any] | None = None,
        power_levels_dbm: Iterable[Any] | None = None,
        self_interference: ArrayLike | None = None,
        name: str = "network",
        power_dbm: ArrayLike | None = None,
        noise_dbm: ArrayLike | None = None,
        threshold_db: ArrayLike | None = None,
        snr_gap_db: float | None = None,
        max_sinr_db: float | None = None,
        min_power_dbm: ArrayLike | None = None,
    ) -> None:
        radio = picked(locals(), (*DECIBEL_KEYS, *DECIBEL_KEYS.values()))
        radio = validation.in_linear_units(
            radio | {"snr_gap": None if snr_gap is _NO_GAP else snr_gap}
        )
        power, noise, threshold = radio["power"], radio["noise"], radio["threshold"]
        snr_gap = snr_gap if radio["snr_gap"] is None else radio["snr_gap"]
        max_sinr, min_power = radio["max_sinr"], radio["min_power"]
        given = {"power": power, "noise": noise, "threshold": threshold}
        self._details = Details([key for key in given if given[key] is None], links is not None)
        self.name = str(name)
        self.snr_gap = validation.number(snr_gap, "snr_gap", positive=True)
        self.max_sinr = (
            None if max_sinr is None else validation.number(max_sinr, "max_sinr", positive=True)
        )
        self.rate_table = None if rate_table is None else checked_table(rate_table)
        self.positions = None if positions is None else gains.checked_positions(positions)
        self.exponent = None
        self.reference_distance = None
        self.channel_gains = None
        self.channel_noise = None
        if isinstance(matrix, Conflicts):
            self._details.conflicts = matrix
            self.gain = matrix.gains()
            self._details.index = validation.index_of_ids(matrix.vertices)
            self.ids = matrix.vertices * 2
        elif matrix is not None:
            if channels.is_cube(matrix):
                self.channel_gains = channels.checked_matrices(matrix, rows)
                matrix, rows = self.channel_gains.max(axis=0), "sender"
            self.gain = gains.checked_matrix(matrix, rows)
            self._name_nodes(ids, len(self.gain))
        else:
            law = exponent, reference_distance, loss_at_1m_db, breakpoint, far_exponent
            self._place_nodes(ids, dict(zip(gains.LAW_KEYS, law, strict=True)))

        count, node = self.node_count, partial(node_name, self)
        self.power = validation.one_each(1 if power is None else power, count, "power", node)
        self._take_noise(0 if noise is None else noise)
        least = 0 if min_power is None else min_power
        self.min_power = validation.one_each(least, count, "min_power", node)
        self._check_range()

        self.senders, self.receivers = no_links(), no_links()
        if links is not None:
            self.senders, self.receivers = self._listed_links(links)
        elif not set(self._details.missing) - ({"threshold"} if self.rate_table else set()):
            self.senders, self.receivers = self._derived_links(threshold)
        count, link = self.link_count, partial(link_name, self)
        given_threshold = 0 if threshold is None else threshold
        self.thresholds = validation.one_each(given_threshold, count, "threshold", link)
        if np.isscalar(threshold):
            self._details.threshold = validation.number(threshold, "threshold")
        self.weights = self._checked_weights(weights)
        self.demands = (
            None if demands is None else validation.one_each(demands, count, "demand", link)
        )
        least_rates = validation.one_each(
            0 if min_rate is None else min_rate, count, "min_rate", link
        )
        self.min_rates = least_rates if least_rates.any() else None
        self._name_channels(channel_labels, channel)
        levels = {"power_levels": power_levels, "power_levels_dbm": power_levels_dbm}
        stated = validation.levels(validation.in_linear_units(levels)["power_levels"])
        self.levels = validation.levels_by_link(stated, count)
        own = 0 if self_interference is None else self_interference
        own = validation.one_each(own, count, "self_interference", link)
        self.self_interference = own if own.any() else None
        self._details.usable = usable_links(self)
        self.flows = None if flows is None else checked_flows(flows, self._details.index)
        self._take_rules(required, constraints)
        self._warn_of_unusable_links()
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    @classmethod
    def from_positions(
        cls, positions: ArrayLike, *, exponent: float, **fields: Unpack[PositionKeywords]
    ) -> Instance:
        """Nodes in the plane or in space, with gains d^-exponent."""
        return cls(positions=positions, exponent=exponent, **_known(fields))

    @classmethod
    def from_gain_matrix(
        cls, matrix: ArrayLike, *, rows: str, **fields: Unpack[MatrixKeywords]
    ) -> Instance:
        """A matrix over nodes, whose `rows` are 'sender' or 'receiver'. Its diagonal is ignored."""
        return cls(matrix=matrix, rows=rows, **_known(fields))

    @classmethod
    def from_link_gains(
        cls,
        matrix: ArrayLike,
        *,
        rows: str,
        power: ArrayLike | None = None,
        noise: ArrayLike | None = None,
        **fields: Unpack[LinkGainKeywords],
    ) -> Instance:
        """A matrix over links, with each link's own gain on the diagonal.

        Link i goes from node `s{i}` to node `r{i}`. `power` and `noise` may differ by link.
        Where channels differ, `matrix` has the shape (channels, links, links), and `noise`
        broadcasts to (channels, links).
        """
        cube = channels.is_cube(matrix)
        check = channels.checked_matrices if cube else gains.checked_matrix
        link_gain = check(matrix, rows, keep_diagonal=True)
        count = link_gain.shape[-1]
        given = validation.in_linear_units({"power": power, "noise": noise, **fields})
        radio = {key: given.get(key) for key in ("power", "noise", "min_power")}
        if (table := _noise_table(given["noise"], cube)) is not None:
            each = channels.checked_noise(table, len(link_gain) if cube else None, count)
            given["noise"], radio["noise"] = np.hstack((each, each)), None
        for key, values in radio.items():
            if values is not None:
                each = validation.one_each(values, count, key, "links[{}]".format)
                given[key] = np.concatenate((each, each))
        return cls(**gains.pair_fields(link_gain), **_known(given, "ids", "matrix", "links"))

    @classmethod
    @public
    def from_networkx(cls, graph: Any, **fields: Unpack[GraphKeywords]) -> Instance:
        """A NetworkX graph; docs/formats.md lists the attributes that are read."""
        from cutsolver.formats.keywords import graph_fields

        stated = validation.in_linear_units(_known(fields))
        return cls(**(graph_fields(graph, stated) | stated))

    @classmethod
    @public
    def from_conflict_graph(
        cls,
        graph: Any,
        weights: ArrayLike | None = None,
        *,
        demands: ArrayLike | None = None,
        required: ArrayLike | None = None,
        constraints: Iterable[Constraint | Mapping[str, Any]] | None = None,
        name: str | None = None,
    ) -> Instance:
        """A NetworkX graph or an adjacency matrix, whose vertices are the links.

        `weights` and `demands` are in the order of the vertices, and replace their `weight` and
        `demand` attributes. Each link has its vertex as both sender and receiver.
        """
        from cutsolver.formats.keywords import graph_fields

        given: dict[str, Any] = {"weights": weights, "demands": demands, "name": name}
        given |= {"required": required, "constraints": constraints}
        stated = {key: value for key, value in given.items() if value is not None}
        if hasattr(graph, "is_directed"):
            return cls(**(graph_fields(graph, {"edges": "conflicts"}) | stated))
        return cls(**(adjacency_fields(graph) | stated))

    @classmethod
    @public
    def from_sinr_function(
        cls,
        function: Callable[[Ints], ArrayLike],
        links: int,
        *,
        weights: ArrayLike | None = None,
        **fields: Unpack[FunctionKeywords],
    ) -> Instance:
        """Your own model of interference, in which no link's SINR rises when a link is added.

        `function` gets an array of link indices, in rising order, and returns the SINR of each.
        `links` is their number; link i goes from node `s{i}` to node `r{i}`. A function that is
        compiled with Numba is called without going through Python.
        """
        own, count = SinrFunction(function), validation.whole(links, "links", 1, MAX_NODES // 2)
        alone = np.concatenate([own.of_sorted(link) for link in np.arange(count)[:, None]])
        own.spot_check(count)
        bounded, given = np.isfinite(alone), {"name": own.name, **fields}
        instance = cls.from_link_gains(
            np.diag(np.where(bounded, alone, 1)),
            rows="sender",
            power=1,
            noise=bounded * 1.0,
            weights=1 if weights is None else weights,
            **_known(given),
        )
        details(instance).function = own
        return instance

    @public
    def replace(
        self,
        *,
        weights: ArrayLike = _KEPT,
        required: ArrayLike | None = _KEPT,
        constraints: Iterable[Constraint | Mapping[str, Any]] | None = _KEPT,
    ) -> Instance:
        """A changed copy, which shares the gains, the loads and the set-up of earlier solves.

        What is not given is kept. None drops the required links, or the constraints.
        """
        changed = self.__copy__() if weights is _KEPT else self.with_weights(weights)
        changed._take_rules(required, constraints)
        return changed

    def with_weights(self, weights: ArrayLike) -> Instance:
        """Short for `replace(weights=weights)`."""
        reweighted = self.__copy__()
        reweighted.weights = self._checked_weights(weights)
        reweighted.weights.flags.writeable = False
        return reweighted

    @property
    def power_levels(self) -> list[list[float] | None] | None:
        """For each link, its own levels in watts, the highest first."""
        if self.levels is None:
            return None
        return [[level for level in own if level] or None for own in self.levels.tolist()]

    @property
    def loads(self) -> Floats:
        """At [link, node]: the share of the link's bearable interference that the node sends it.

        A link works while the loads of the active senders add up to at most 1. Its own sender has
        the load 0, and its receiver an infinite one. They are rounded down, and read-only.
        """
        return load_matrix(self)

    def __getstate__(self) -> dict[str, Any]:
        """A conflict graph travels to a worker as its edges."""
        if self._details.conflicts is None:
            return vars(self)
        return vars(self) | {
            "gain": None,
            "_details": dataclasses.replace(self._details, prepared={}),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self._details.conflicts is not None:
            self.gain = self._details.conflicts.gains()

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {size_in_words(self)}>"

    def _name_nodes(self, ids: Iterable[Any] | None, count: int) -> None:
        self._details.index = validation.index_of_ids(range(count) if ids is None else ids)
        self.ids = tuple(self._details.index)
        for kind, values in (("nodes", self.ids), ("positions", self.positions)):
            if values is not None and len(values) != count:
                raise InputError(
                    f"there are {len(values)} {kind}, but the gain matrix is {count} x {count}"
                )

    def _place_nodes(self, ids: Iterable[Any] | None, given: dict[str, Any]) -> None:
        if self.positions is None:
            raise InputError(
                "gains need either a matrix, or a position for every node; "
                "for a conflict graph, pass --edges conflicts"
            )
        law = self._details.law = gains.PathLoss.checked(**given)
        self._name_nodes(ids, len(self.positions))
        self.exponent, self.reference_distance = law.exponent, law.reference_distance
        self.gain = gains.path_gains(self.positions, law, self.ids)

    def _take_noise(self, noise: ArrayLike) -> None:
        count, cube = self.node_count, self.channel_gains
        if (table := _noise_table(noise, cube is not None)) is None:
            self.noise = validation.one_each(noise, count, "noise", partial(node_name, self))
            return
        self.channel_noise = channels.checked_noise(
            table, None if cube is None else len(cube), count
        )
        self.noise = self.channel_noise.min(axis=0)
        if cube is None:
            self.channel_gains = np.broadcast_to(self.gain, (len(self.channel_noise), count, count))

    def _name_channels(self, labels: Iterable[Any] | None, pins: Iterable[Any] | None) -> None:
        count = None if self.channel_gains is None else len(self.channel_gains)
        known = None if count is None else tuple(range(count))
        self.channel_labels = known if labels is None else channels.checked_labels(labels, count)
        self._details.channels_fixed = self.channel_labels is not None
        self.pinned = None
        if pins is not None:
            found = channels.checked_pins(pins, self.link_count, self.channel_labels)
            self.channel_labels, self.pinned = found

    def _check_range(self) -> None:
        if self._details.conflicts is not None:
            return
        with np.errstate(over="ignore"):
            heard = self.power @ self.gain + (
                self.noise if self.channel_noise is None else self.channel_noise.max(axis=0)
            )
        if not np.isfinite(heard).all():
            raise InputError(
                f"{node_name(self, int(np.argmax(heard)))}: the received power overflows"
            )

    def _checked_weights(self, weights: ArrayLike) -> Floats:
        link = partial(link_name, self)
        checked = validation.one_each(weights, self.link_count, "weight", link, signed=True)
        sizes = np.abs(checked)
        if (most := sizes.max(initial=0)) < LEAST_VALUE and sizes.min(initial=1) < most:
            raise InputError(f"all weights are under the limit of {LEAST_VALUE:g}; scale them up")
        if most > MOST_VALUE:
            raise InputError(f"{link(np.argmax(sizes))}: weight is over 1e300")
        return checked

    def _take_rules(self, required: Any, constraints: Any) -> None:
        if required is not _KEPT:
            self.required = checked_required(required, self.link_count)
            if self.required is not None:
                self.required.flags.writeable = False
        if constraints is not _KEPT:
            index_of = partial(link_of, self)
            self.constraints = checked_constraints(constraints, self.link_count, index_of)

    def _listed_links(self, links: Iterable[Sequence[Any]]) -> tuple[Ints, Ints]:
        places: dict[tuple[int, int], int] = {}
        for place, ends in enumerate(validation.iterable(links, "links")):
            validation.limit_links(place + 1)
            try:
                pair = node_pair(self, ends)
                if pair[0] == pair[1]:
                    raise InputError(f"{node_name(self, pair[0])} is both sender and receiver")
                if places.setdefault(pair, place) != place:
                    raise InputError(f"the link {quote(tuple(ends))} repeats links[{places[pair]}]")
            except InputError:
                with located(f"links[{place}]"):
                    raise
        senders, receivers = np.array(list(places), np.int64).reshape(-1, 2).T
        return senders.copy(), receivers.copy()

    def _derived_links(self, threshold: Any) -> tuple[Ints, Ints]:
        if threshold is not None:
            threshold = self._details.threshold = validation.number(threshold, "threshold")
        threshold = threshold or (self.rate_table[0].threshold if self.rate_table else 0)
        if not threshold:
            raise InputError("with a threshold of 0 every pair would be a link; list the links")
        nodes = np.arange(self.node_count)
        works = np.empty(self.gain.shape, bool)
        for start in range(0, len(nodes), 256):
            block = nodes[start : start + 256, None]
            works[start : start + 256] = works_alone(
                self, block, nodes, threshold, self.power[block]
            )
        validation.limit_links(int(np.count_nonzero(works)))
        senders, receivers = np.nonzero(works)
        return senders.astype(np.int64), receivers.astype(np.int64)

    def _warn_of_unusable_links(self) -> None:
        unusable = np.flatnonzero(~self._details.usable)
        if len(unusable) and not {"power", "noise"} & set(self._details.missing):
            others = f" (and {len(unusable) - 1} more)" if len(unusable) > 1 else ""
            warn(
                f"{link_name(self, unusable[0])}{others} cannot meet its threshold even without "
                "interference, and stays off"
            )


def _noise_table(noise: Any, channels_differ: bool) -> Floats | None:
    """The noise as an array, if it is to be spread over channels."""
    if noise is None or (isinstance(noise, numbers.Real | str) and not channels_differ):
        return None
    table = validation.float_array(noise, "noise")
    return table if channels_differ or table.ndim == 2 else None


def _known(fields: Mapping[str, Any], *settled: str) -> dict[str, Any]:
    """`fields`, if each is a keyword of Instance that the caller has not `settled` itself."""
    keywords = [name for name in Instance.__init__.__kwdefaults__ or () if name not in settled]
    for name in fields.keys() - keywords:
        raise unknown("keyword", name, keywords)
    return dict(fields)
