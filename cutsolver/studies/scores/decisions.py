"""The value of one decision, which may be infeasible: that of its links that work."""

from dataclasses import replace

import numpy as np

from cutsolver.checking import decision_verifier, set_verifier
from cutsolver.checking.decision_verifier import Valuation
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.naming import link_between
from cutsolver.model.network.requirements import refuse_function
from cutsolver.model.network.variants import over_pairs, variant
from cutsolver.runtime.arrays import Floats, Ints

_NO_LINK = -1


def value_of_decision(
    model: Model, decision: np.ndarray, powers: Floats | None, rows: str | None = None
) -> Valuation:
    """Verify and value one decision of a `Policy`, with the powers that stand beside it.

    It is over the links, or it is a matrix over nodes or pairs with the gain matrix's `rows`.
    """
    if decision.ndim == 2:
        valuation, links = _value_over_nodes(model, decision, powers, rows)
    else:
        chosen = _activation(model, decision, powers)
        valuation = decision_verifier.valuation(model, chosen, None)
        links = chosen.links
    # Under rules that a subset can break, the links that work need not be a solution.
    has_a_solution = valuation.feasible or model.hereditary
    if set_verifier.broken_rules(model, links) or not has_a_solution:
        return Valuation(False, 0.0, counts=False)
    return valuation


def _value_over_nodes(
    model: Model, decision: np.ndarray, powers: Floats | None, rows: str | None
) -> tuple[Valuation, Ints]:
    """The valuation of a matrix, and the model's link for each pair that is on, or `_NO_LINK`.

    A matrix may switch on a *stray*: a pair that is no link of the network. That earns nothing,
    but still interferes. So it is judged on a network whose links are just the chosen pairs.
    """
    network = model.instance
    refuse_function(network, "a decision over nodes")
    decision = _by_sender_and_receiver(decision, network, rows)
    senders, receivers = np.nonzero(decision)
    if powers is not None:
        powers = _by_sender_and_receiver(powers, network, rows)[senders, receivers]

    links = np.full(len(senders), _NO_LINK, np.int64)
    for pair, (sender, receiver) in enumerate(zip(senders, receivers, strict=True)):
        link = link_between(network, int(sender), int(receiver))
        if link is not None:
            links[pair] = link
    is_stray = links == _NO_LINK

    pairs = over_pairs(network, senders, receivers, links)
    pairs = variant(pairs, thresholds=np.where(is_stray, 1.0, pairs.thresholds))
    model_of_pairs = replace(model, instance=pairs)
    chosen = _activation(model_of_pairs, decision[senders, receivers], powers)
    valuation = decision_verifier.valuation(model_of_pairs, chosen, np.flatnonzero(is_stray))
    return valuation, links[chosen.links]


def _by_sender_and_receiver(matrix: np.ndarray, network: Instance, rows: str | None) -> np.ndarray:
    """The matrix at [sending node, receiving node]."""
    if rows == "receiver":
        matrix = matrix.T
    # Over pairs, the senders are the first nodes and the receivers the last.
    missing_columns = network.node_count - matrix.shape[1]
    return np.pad(matrix, ((0, 0), (missing_columns, 0)))


def _activation(model: Model, decision: np.ndarray, powers: Floats | None) -> Activation:
    """The links that a decision over links switches on, with their channels and powers."""
    if powers is None and decision.dtype.kind == "f":
        return decision_verifier.at_powers(model, decision)
    labels = decision_verifier.checked_labels(decision, model.channels)
    if powers is not None:  # Each link's label gives its channel, and says whether it is on.
        channels = labels - 1 if model.channels > 1 else None
        return decision_verifier.at_powers(model, powers * (labels > 0), channels)
    chosen = decision_verifier.activation_of(labels, model.channels)
    return decision_verifier.with_powers(model, chosen) if model.power_control else chosen
