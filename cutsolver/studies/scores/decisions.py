"""A user's decisions, laid out as labels are, and each one as a set of links."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from cutsolver.checking import decision_verifier, set_verifier
from cutsolver.checking.decision_verifier import Valuation
from cutsolver.io.by_link import Names, ShapeCheck, read_numbers
from cutsolver.model.model import Model
from cutsolver.model.network.naming import link_between
from cutsolver.model.network.requirements import refuse_function
from cutsolver.model.network.variants import over_pairs, variant
from cutsolver.runtime.errors import InputError, counted, warn


def read_decisions(
    given: Any, channels: int | None, layout: ShapeCheck, names: Names
) -> np.ndarray:
    """Labels on so many `channels`, or else powers."""
    if isinstance(given, str | os.PathLike):
        given = read_numbers(given, layout, names, "power" if channels is None else "decision")
    array = np.atleast_1d(decision_verifier.as_array(given, "the decisions"))
    shape = layout(array.shape)
    if channels is None:
        return array.astype(np.float64).reshape(shape)
    labels = decision_verifier.checked_labels(array, channels, -1).reshape(shape)
    rows = labels.reshape(len(labels), labels.size // len(labels))
    missing = (rows < 0).any(axis=1)
    if (rows[missing] >= 0).any():
        raise InputError(f"row {np.argmax(missing)} holds -1, but a link that is off is 0")
    if missing.any():
        warn(
            f"{counted(missing.sum(), 'decision')} of all -1, as for an unproved "
            "label, counted as empty"
        )
    return np.maximum(labels, 0)


def worth_of(
    model: Model,
    labels: np.ndarray,
    rows: str | None,
    powers: np.ndarray | None = None,
) -> Valuation:
    """`labels` are over the links, or a matrix over nodes or pairs with the gain matrix's `rows`.

    If they are floats, they are powers. Otherwise `powers` may stand beside them.
    """
    network, strays, whole = model.instance, None, model
    own_links = np.arange(network.link_count)
    if labels.ndim == 2:
        refuse_function(network, "a decision over nodes")
        labels = labels.T if rows == "receiver" else labels
        # Over pairs, the senders are the first nodes and the receivers the last.
        labels = np.pad(labels, ((0, 0), (network.node_count - labels.shape[1], 0)))
        senders, receivers = np.nonzero(labels)
        if powers is not None:
            powers = powers.T if rows == "receiver" else powers
            powers = powers[senders, receivers - (network.node_count - powers.shape[1])]
        found = [
            link_between(network, int(i), int(j)) for i, j in zip(senders, receivers, strict=True)
        ]
        strays = np.flatnonzero([link is None for link in found])
        own_links = links = np.array([-1 if link is None else link for link in found], np.int64)
        network = over_pairs(network, senders, receivers, links)
        network = variant(network, thresholds=np.where(links < 0, 1.0, network.thresholds))
        model, labels = replace(model, instance=network), labels[senders, receivers]
    if labels.dtype.kind == "f" or powers is not None:
        channels = None
        if powers is not None:  # Each link's label gives its channel, and says whether it is on.
            labels = decision_verifier.checked_labels(labels, model.channels)
            channels = labels - 1 if model.channels > 1 else None
        chosen = decision_verifier.at_powers(
            model, labels if powers is None else powers * (labels > 0), channels
        )
    else:
        labels = decision_verifier.checked_labels(labels, model.channels)
        chosen = decision_verifier.activation_of(labels, model.channels)
        if model.power_control:
            chosen = decision_verifier.with_powers(model, chosen)
    worth = decision_verifier.valuation(model, chosen, strays)
    # Under rules that a subset can break, the links that work need not be a solution.
    if set_verifier.broken_rules(whole, own_links[chosen.links]) or not (
        worth.feasible or whole.hereditary
    ):
        return Valuation(False, 0.0, counts=False)
    return worth
