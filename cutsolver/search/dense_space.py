"""The space of power control, the sum-rate or packing: a float for each pair of items."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cutsolver.checking.set_rule import Activation
from cutsolver.network.instance import Instance
from cutsolver.search.directions import coordinates
from cutsolver.search.incumbent import Selection
from cutsolver.search.kernels import dense_dolls
from cutsolver.search.kernels.dense_model import Dense, Levels
from cutsolver.support.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class DenseSpace:
    instance: Instance
    model: Dense
    link: Ints
    """Each item's link in the instance; for packing, its node."""
    heaviest: Ints
    unit: float
    judge: Callable[[Activation], tuple[Activation, Ints] | None]
    """Completes a set by the verifier's rule, and gives each member's worth."""
    channels: int = 1

    @property
    def size(self) -> int:
        return len(self.link)

    @property
    def item_channel(self) -> Ints:
        return self.model.channel

    @property
    def node_work(self) -> int:
        return 50 + self.size * (6 if self.model.kind == dense_dolls.POWER else 2)

    @property
    def reserve_rows(self) -> int:
        return 24 if self.model.kind == dense_dolls.RATE and self.size < 500 else 0

    @property
    def sweep_bytes(self) -> int:
        return (4 + self.reserve_rows) * self.model.effect.nbytes

    @property
    def strong_loads(self) -> int:
        return int(np.count_nonzero(self.model.clash | (self.model.effect > 0.03)))

    def coordinates(self, senders: bool = False) -> Floats:
        if self.model.kind == dense_dolls.PACKING:
            # The budget is shared by the whole plane, so cost orders the nodes better than place.
            cost = np.argsort(np.argsort(self.model.base)) / self.size
            return np.column_stack(
                (-cost, np.argsort(np.argsort(self.model.effect.sum(0))) / -self.size)
            )
        return coordinates(self.instance, self.link, senders or self._few_senders)

    @property
    def _few_senders(self) -> bool:
        """Then a sweep keeps each sender's links together, since only one of them can count."""
        channels = self.model.channel == 0
        return (
            self.model.kind == dense_dolls.POWER
            and 2 * len(set(self.model.sender)) <= channels.sum()
        )

    def settle(self, items: Ints) -> Selection | None:
        channels = self.model.channel[items] if self.channels > 1 else None
        judged = self.judge(Activation(self.link[items], channels))
        return None if judged is None else Selection(items, judged[1], judged[0])

    def items_near(self, chosen: Activation) -> Ints:
        channel = np.full(self.instance.link_count, -1)
        channel[chosen.links] = 0 if chosen.channels is None else chosen.channels
        return np.flatnonzero(channel[self.link] == self.model.channel)

    def restrict(self, items: Ints) -> "DenseSpace":
        return replace(
            self,
            model=reordered(self.model, items),
            link=self.link[items],
            heaviest=self.heaviest[items],
        )

    def components(self) -> list[Ints]:
        return [np.arange(self.size)]

    def new_levels(self) -> Levels:
        nodes = self.instance.node_count
        depths = 2 + min(self.size, nodes if self.model.kind == dense_dolls.PACKING else nodes // 2)
        felt, loop, columns, rows = np.zeros((4, depths, self.size))
        value, room, opened, path, pivot, pivots = np.zeros((6, depths + 8), np.int64)
        tall = depths if self.model.kind == dense_dolls.POWER else 1
        return Levels(
            felt,
            loop,
            columns,
            rows,
            np.zeros((depths, self.size), bool),
            np.zeros(max(depths, self.size) + 8),
            value[:depths],
            room,
            opened,
            path,
            pivot,
            pivots,
            np.zeros((tall, tall)),
            np.zeros((tall, tall), bool),
            np.zeros((tall, self.size + 1), np.int64),
        )


def dense_model(
    kind: int,
    effect: Floats,
    clash: Bools,
    base: Floats,
    worth: Floats,
    sender: Ints,
    channels: int = 1,
    **columns: Floats,
) -> Dense:
    """With a copy of each item on each channel. Of limit, cap and floor, a kind gives its own."""
    unused = dict.fromkeys(("limit", "cap", "floor"), base * 0)
    each = unused | columns | {"base": base, "worth": worth, "sender": sender}
    if channels > 1:
        effect, clash = (
            np.kron(np.eye(channels), effect).astype(float, copy=False),
            np.tile(clash, (channels, channels)),
        )
    return Dense(
        kind=kind,
        effect=np.ascontiguousarray(effect),
        clash=clash,
        suffered=_transposed(kind, effect),
        channel=np.repeat(np.arange(channels), len(base)),
        **{name: np.tile(values, channels) for name, values in each.items()},
    )


def _transposed(kind: int, effect: Floats) -> Floats:
    return np.ascontiguousarray(effect.T if kind == dense_dolls.POWER else effect[:0])


def reordered(model: Dense, items: Ints) -> Dense:
    effect, clash = model.effect.take(items, 0), model.clash.take(items, 0)
    columns = {name: getattr(model, name)[items] for name in Dense._fields[4:]}
    effect, clash = effect.take(items, 1), clash.take(items, 1)
    return Dense(model.kind, effect, clash, _transposed(model.kind, effect), **columns)
