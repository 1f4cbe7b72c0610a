"""A user's decisions for all networks, read from arrays or files and laid out as labels are."""

import os
from typing import Any, NamedTuple

import numpy as np

from cutsolver.checking import decision_verifier
from cutsolver.io import files
from cutsolver.io.by_link import link_names, read_numbers
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.errors import InputError, counted, located, warn
from cutsolver.studies.scores.decisions import Decision
from cutsolver.studies.scores.networks import ScoredNetworks


class Policy(NamedTuple):
    """A decision for each network. Its arrays are at [network, link] or [network, node, node].

    Where nodes have several radios, an axis for the channel may follow the first.
    """

    decisions: np.ndarray
    """Integers are labels: 0 for off, and else 1 plus the channel. Floats are powers in watts."""
    powers: Floats | None
    """The powers that stand beside labels."""
    source: str
    """What a message calls the decisions."""
    by_channel: bool
    """Whether there is an axis for the channel. A label then only says whether a link is on."""

    def decision(self, index: int) -> Decision:
        powers = None if self.powers is None else self.powers[index]
        return Decision.of(self.decisions[index], powers, self.by_channel)


def read_policy(
    decisions: Any, powers: Any, networks: ScoredNetworks, channels: int, as_powers: bool
) -> Policy:
    """Read and check both. `as_powers` says that the decisions themselves are powers."""
    source = _name_of(decisions, "the decisions")
    chosen: np.ndarray
    with located(source):
        if as_powers:
            chosen = _read_powers(decisions, networks)
        else:
            chosen = _read_labels(decisions, networks, channels)
    by_channel = networks.has_channel_axis(chosen.shape)
    if as_powers and channels > 1 and not by_channel:
        raise InputError(
            "--given powers cannot be combined with channels: a power names none; give the "
            "channels as the decisions, and the powers with --powers"
        )
    if by_channel and not as_powers and chosen.max(initial=0) > 1:
        raise InputError(f"{source}: with an axis for the channel, each entry must be 0 or 1")
    if powers is None:
        return Policy(chosen, None, source, by_channel)
    with located(_name_of(powers, "the powers")):
        watts = _read_powers(powers, networks)
        if watts.shape != chosen.shape:
            raise InputError(f"the shape is {watts.shape}, but the decisions' is {chosen.shape}")
    return Policy(chosen, watts, source, by_channel)


def _name_of(source: Any, name_of_an_array: str) -> str:
    return files.label(source) if isinstance(source, str | os.PathLike) else name_of_an_array


def _read_array(source: Any, networks: ScoredNetworks, quantity: str) -> np.ndarray:
    """The numbers of an array or a file. A table may have a column that is headed `quantity`."""
    if isinstance(source, str | os.PathLike):
        source = read_numbers(source, networks.decision_shape, link_names(networks.first), quantity)
    array = np.atleast_1d(decision_verifier.as_array(source, "the decisions"))
    networks.decision_shape(array.shape)  # Refuses a wrong one.
    networks.tell_reading(array.shape)
    return array


def _read_powers(source: Any, networks: ScoredNetworks) -> Floats:
    array = _read_array(source, networks, "power")
    shape = networks.decision_shape(array.shape)
    return array.astype(np.float64).reshape(shape)


def _read_labels(source: Any, networks: ScoredNetworks, channels: int) -> Ints:
    """Labels from 0 to `channels`. A decision of all -1, as `compare` may write, becomes empty."""
    array = _read_array(source, networks, "decision")
    shape = networks.decision_shape(array.shape)
    labels = decision_verifier.checked_labels(array, channels, -1).reshape(shape)
    by_network = labels.reshape(len(labels), labels.size // len(labels))
    unproved = (by_network < 0).any(axis=1)
    mixed = unproved & (by_network >= 0).any(axis=1)
    if mixed.any():
        raise InputError(f"row {np.argmax(mixed)} holds -1, but a link that is off is 0")
    if unproved.any():
        warn(
            f"{counted(unproved.sum(), 'decision')} of all -1, as for an unproved "
            "label, counted as empty"
        )
    return np.maximum(labels, 0)
