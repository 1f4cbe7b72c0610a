"""The value of one decision, which may be infeasible: that of its links that work."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cutsolver.checking import decision_verifier
from cutsolver.checking.decision_verifier import Valuation
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.naming import links_between
from cutsolver.model.network.requirements import refuse_function
from cutsolver.model.network.variants import over_pairs, variant
from cutsolver.runtime.arrays import Bools, Floats, Ints

_NO_LINK = -1


class Decision(NamedTuple):
    """A decision of a `Policy`, in *layers*: one for each channel if it has that axis, or else one.

    A layer is over the links, or it is a matrix over nodes or pairs.
    """

    labels: Ints
    """At [layer, ...]: 0 for off, and else 1 plus the channel."""
    powers: Floats | None
    """In watts, laid out in the same way."""

    @classmethod
    def of(cls, stated: np.ndarray, powers: Floats | None, by_channel: bool) -> "Decision":
        """From labels with any powers beside them, or from floats, which are powers alone."""
        if stated.dtype.kind == "f":
            powers = stated
            stated = stated != 0
        labels = stated.astype(np.int64)
        if not by_channel:
            return cls(labels[None], None if powers is None else powers[None])
        for channel, layer in enumerate(labels):
            layer[layer > 0] = 1 + channel
        return cls(labels, powers)

    @property
    def is_over_links(self) -> bool:
        return self.labels.ndim == 2


def value_of_decision(model: Model, decision: Decision, rows: str | None = None) -> Valuation:
    """Verify and value one decision. A matrix has the `rows` of the gain matrix."""
    if decision.is_over_links:
        chosen = _activation(model, decision)
        valuation, works = decision_verifier.valuation(model, chosen)
    else:
        chosen, valuation, works = _value_over_nodes(model, decision, rows)
    if not decision_verifier.is_solution(model, chosen, works):
        return Valuation(False, 0.0, counts=False)
    return valuation


def _value_over_nodes(
    model: Model, decision: Decision, rows: str | None
) -> tuple[Activation, Valuation, Bools]:
    """The set of a matrix, with `_NO_LINK` for a stray; its valuation; and which entries work.

    A matrix may switch on a *stray*: a pair that is no link of the network. That earns nothing,
    but still interferes. So it is judged on a network whose links are just the chosen pairs.
    """
    network = model.instance
    refuse_function(network, "a decision over nodes")
    labels = _by_sender_and_receiver(decision.labels, network, rows)
    senders, receivers = np.nonzero(labels.any(axis=0))
    powers = decision.powers
    if powers is not None:
        powers = _by_sender_and_receiver(powers, network, rows)[:, senders, receivers]
    links = links_between(network, senders, receivers)
    is_stray = links == _NO_LINK

    pairs = over_pairs(network, senders, receivers, links)
    pairs = variant(pairs, thresholds=np.where(is_stray, 1.0, pairs.thresholds))
    model_of_pairs = replace(model, instance=pairs)
    chosen = _activation(model_of_pairs, Decision(labels[:, senders, receivers], powers))
    valuation, works = decision_verifier.valuation(model_of_pairs, chosen, np.flatnonzero(is_stray))
    return chosen._replace(links=links[chosen.links]), valuation, works


def _by_sender_and_receiver(layers: np.ndarray, network: Instance, rows: str | None) -> np.ndarray:
    """The matrices at [layer, sending node, receiving node]."""
    if rows == "receiver":
        layers = layers.swapaxes(1, 2)
    # Over pairs, the senders are the first nodes and the receivers the last.
    missing_columns = network.node_count - layers.shape[2]
    return np.pad(layers, ((0, 0), (0, 0), (missing_columns, 0)))


def _activation(model: Model, decision: Decision) -> Activation:
    """The links that a decision over links switches on, with their channels and powers."""
    layers = decision_verifier.checked_labels(decision.labels, model.channels)
    if decision.powers is None:
        sets = [decision_verifier.activation_of(labels, model.channels) for labels in layers]
        chosen = Activation.joined(sets)
        return decision_verifier.with_powers(model, chosen) if model.power_control else chosen
    sets = []
    for labels, powers in zip(layers, decision.powers, strict=True):
        channels = labels - 1 if model.channels > 1 else None
        sets.append(decision_verifier.at_powers(model, powers * (labels > 0), channels))
    return decision_verifier.rounded_to_budgets(model, Activation.joined(sets))
