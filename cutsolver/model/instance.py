"""A network: nodes, the gains between them, and the links that may be activated."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike

from cutsolver.model.keywords import (
    BudgetKeywords,
    BuildKeywords,
    ChangeKeywords,
    FunctionKeywords,
    GraphKeywords,
    LinkGainKeywords,
    MatrixKeywords,
    PositionKeywords,
)
from cutsolver.model.network import building, channels, gains, pickling
from cutsolver.model.network.channels import Label
from cutsolver.model.network.conflicts import adjacency_fields
from cutsolver.model.network.constraints import Constraint
from cutsolver.model.network.fact import Needs
from cutsolver.model.network.facts import BY_KEY, FACTS, NODE_FACTS, in_linear_units
from cutsolver.model.network.loads import load_matrix
from cutsolver.model.network.naming import size_in_words
from cutsolver.model.network.network import Network, freeze
from cutsolver.model.network.power_budgets import SHORTHAND_KEYWORDS
from cutsolver.model.network.sinr_function import SinrFunction
from cutsolver.model.network.special_facts import noise_table
from cutsolver.model.network.variants import with_details
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.public import UNCHANGED, public, spelt_out
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.constants import MAX_FUNCTION_LINKS
from cutsolver.runtime.errors import InputError, quote, unknown
from cutsolver.runtime.stored_names import exported


def require_instance(value: Any, user: str) -> None:
    if not isinstance(value, Instance):
        raise InputError(
            f"{user} takes an Instance, not {quote(value)}; get one from a file with cutsolver.read"
        )


@exported
class Instance(Network):
    """An immutable network in linear units: watts, metres and ratios.

    `replace` gives a changed copy. Only the `name` can be assigned.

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

    A node is in one link at most, unless it is a cell's. One that has `broadcast` sends one signal
    on a channel, over any number of its links. One with several `radios` uses so many channels at
    once. A node's `cost` is taken from the objective once if it sends. Every set keeps to the
    `power_budgets`, to which `total_power` adds one for all senders, and `node_power` one for each.
    """

    @spelt_out({"weights": 1.0, "snr_gap": 1.0})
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
        links: Iterable[Sequence[Any]] | None = None,
        rate_table: Iterable[Any] | None = None,
        flows: Iterable[Any] | None = None,
        channel_labels: Iterable[Label] | None = None,
        constraints: Iterable[Constraint | Mapping[str, Any]] | None = None,
        name: str = "network",
        **facts: Unpack[BuildKeywords],
    ) -> None:
        structure = {key: value for key, value in locals().items() if key not in ("self", "facts")}
        building.build(self, structure | in_linear_units(_known(facts)))

    @classmethod
    @spelt_out()
    def from_positions(
        cls, positions: ArrayLike, *, exponent: float, **fields: Unpack[PositionKeywords]
    ) -> Self:
        """Nodes in the plane or in space, with gains d^-exponent."""
        return cls(positions=positions, exponent=exponent, **_known(fields))

    @classmethod
    @spelt_out()
    def from_gain_matrix(
        cls, matrix: ArrayLike, *, rows: str, **fields: Unpack[MatrixKeywords]
    ) -> Self:
        """A matrix over nodes, whose `rows` are 'sender' or 'receiver'. Its diagonal is ignored."""
        return cls(matrix=matrix, rows=rows, **_known(fields))

    @classmethod
    @spelt_out()
    def from_link_gains(
        cls,
        matrix: ArrayLike,
        *,
        rows: str,
        **fields: Unpack[LinkGainKeywords],
    ) -> Self:
        """A matrix over links, with each link's own gain on the diagonal.

        Link i goes from node `s{i}` to node `r{i}`. `power` and `noise` may differ by link.
        Where channels differ, `matrix` has the shape (channels, links, links), and `noise`
        broadcasts to (channels, links).
        """
        cube = channels.is_cube(matrix)
        check = channels.checked_matrices if cube else gains.checked_matrix
        link_gain = check(matrix, rows, keep_diagonal=True)
        count = link_gain.shape[-1]
        given = in_linear_units(fields)
        by_link = {fact.keyword: given.get(fact.keyword) for fact in NODE_FACTS}
        if (table := noise_table(given.get("noise"), cube)) is not None:
            each = channels.checked_noise(table, len(link_gain) if cube else None, count)
            given["noise"] = np.hstack((each, each))
            del by_link["noise"]
        for key, values in by_link.items():
            if values is not None and not np.isscalar(values):
                each = validation.one_each(values, count, key, "links[{}]".format)
                given[key] = np.concatenate((each, each))  # For its sender and its receiver.
        return cls(**gains.pair_fields(link_gain), **_known(given, "ids", "matrix", "links"))

    @classmethod
    @spelt_out()
    def from_pair_gains(
        cls, matrix: ArrayLike, *, rows: str, **fields: Unpack[MatrixKeywords]
    ) -> Self:
        """A matrix between senders and receivers, which are different nodes. It need not be square.

        They are named `s{i}` and `r{j}`, unless `ids` names the rows and then the columns. Every
        pair that meets the threshold alone is a link, or without a threshold, every pair with a
        gain. A sender's value may be given for the senders alone, and `noise` for the receivers.
        A list over all nodes has the senders first. Where channels differ, `matrix` has one more
        axis in front.
        """
        given = in_linear_units(fields)
        pair_gain = validation.float_array(matrix, "the gain matrix")
        if pair_gain.ndim not in (2, 3) or not pair_gain.size:
            raise InputError(
                f"the gain matrix needs rows and columns, but has shape {pair_gain.shape}"
            )
        ids = given.pop("ids", None)
        ids = None if ids is None else list(validation.iterable(ids, "ids"))
        validation.choose("value of rows", rows, ("sender", "receiver"))
        nodes = gains.two_sided_fields(pair_gain, rows, ids, given)
        sides = nodes.pop("sides")
        for fact in NODE_FACTS:
            given[fact.keyword] = building.spread_over_sides(fact, given.get(fact.keyword), sides)
        return with_details(cls(**(_known(given, "matrix") | nodes)), sides=sides)

    @classmethod
    @public
    def from_networkx(cls, graph: Any, **fields: Unpack[GraphKeywords]) -> Self:
        """A NetworkX graph; docs/formats.md lists the attributes that are read."""
        from cutsolver.io.keywords import graph_fields

        stated = in_linear_units(_known(fields))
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
    ) -> Self:
        """A NetworkX graph or an adjacency matrix, whose vertices are the links.

        `weights` and `demands` are in the order of the vertices, and replace their `weight` and
        `demand` attributes. Each link has its vertex as both sender and receiver.
        """
        from cutsolver.io.keywords import graph_fields

        given: dict[str, Any] = {"weights": weights, "demands": demands, "name": name}
        given |= {"required": required, "constraints": constraints}
        stated = {key: value for key, value in given.items() if value is not None}
        if hasattr(graph, "is_directed"):
            return cls(**(graph_fields(graph, {"edges": "conflicts"}) | stated))
        return cls(**(adjacency_fields(graph) | stated))

    @classmethod
    @spelt_out()
    def from_sinr_function(
        cls,
        function: Callable[[Ints], ArrayLike],
        links: int,
        **fields: Unpack[FunctionKeywords],
    ) -> Self:
        """Your own model of interference, in which no link's SINR rises when a link is added.

        `function` gets an array of link indices, in rising order, and returns the SINR of each.
        `links` is their number; link i goes from node `s{i}` to node `r{i}`. A function that is
        compiled with Numba is called without going through Python. Each call of cutsolver asks the
        function anew, so what it reads may change between two calls, but not during one.
        """
        own = SinrFunction(function)
        count = validation.whole(links, "the links of an SINR function", 1, MAX_FUNCTION_LINKS)
        needing_gains = sorted(fields.keys() & _NEEDING_GAINS)
        if needing_gains:
            raise InputError(f"{needing_gains[0]} needs gains, and cannot serve an SINR function")
        own_gain, own_noise = own.alone(count)
        own.spot_check(count)
        instance = cls.from_link_gains(
            np.diag(own_gain),
            rows="sender",
            power=1,
            noise=own_noise,
            **_known({"name": own.name, **fields}),
        )
        return with_details(instance, function=own)

    @public
    @spelt_out(otherwise=UNCHANGED)
    def replace(self, **changes: Unpack[ChangeKeywords]) -> Self:
        """A copy with some values changed. It has the same links, so their indices agree.

        The keywords are those of `Instance`. What is not given is kept, and None drops a value.
        Where each link has nodes of its own, as after `from_link_gains`, a node's value may also
        be given by link. A copy that differs only in its weights, required links or constraints
        shares the loads and the set-up of earlier solves.
        """
        given = {key: value for key, value in changes.items() if value is not UNCHANGED}
        changed = self.__copy__()
        building.change(changed, in_linear_units(given))
        return changed

    def with_weights(self, weights: ArrayLike) -> Self:
        """Short for `replace(weights=weights)`."""
        reweighted = self.__copy__()
        freeze(reweighted, weights=BY_KEY["weight"].checked(weights, self))
        return reweighted

    @property
    def power_levels(self) -> list[list[float] | None] | None:
        """For each link, its own levels in watts, the highest first."""
        return None if self.levels is None else BY_KEY["power_levels"].written(self)

    @property
    def loads(self) -> Floats:
        """At [link, node]: the share of the link's bearable interference that the node sends it.

        A link works while the loads of the active senders add up to at most 1. Its own sender has
        the load 0, and its receiver an infinite one. They are rounded down, and read-only.
        """
        return load_matrix(self)

    def __getstate__(self) -> dict[str, Any]:
        return pickling.state_of(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        pickling.restore(self, state)

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {size_in_words(self)}>"


def under_shorthands(instance: Instance, arguments: Mapping[str, Any]) -> Instance:
    """The instance with the budgets for which a call's `arguments` have a shorthand."""
    given = {key: arguments[key] for key in SHORTHAND_KEYWORDS if arguments[key] is not None}
    return instance.replace(**given) if given else instance


_KEYWORDS = tuple(inspect.signature(Instance).parameters)
_NEEDING_GAINS = {
    *("matrix", "rows", *gains.LAW_KEYS, *BudgetKeywords.__annotations__),
    *(name for fact in FACTS if fact.needs is Needs.GAINS for name in fact.keywords),
}


def _known(fields: Mapping[str, Any], *settled: str) -> dict[str, Any]:
    """`fields`, if each is a keyword of Instance that the caller has not `settled` itself."""
    keywords = [name for name in _KEYWORDS if name not in settled]
    for name in fields:
        if name not in keywords:
            raise unknown("keyword", name, keywords)
    return dict(fields)
