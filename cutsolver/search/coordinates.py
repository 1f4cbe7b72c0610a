"""Places for the links in a plane, real or inferred from the gains.

They only guide the choice of orders and cuts, so a poor place costs time and never a wrong answer.
"""

import numpy as np

from cutsolver.model.instance import Instance
from cutsolver.runtime.arrays import Floats, Ints

_FEWEST_SPECTRAL = 4
"""Links. Fewer are all placed at the origin."""
_MOST_EXACT = 500
"""Links. For more, approximate eigenvectors take far less time than exact ones."""
_SUBSPACE_SIZE = 20
_POWER_STEPS = 6
"""More of either make those eigenvectors more exact, and take longer."""
_LARGEST_TWO = slice(None, -3, -1)
"""Of what `eigh` returns, in falling order of the eigenvalues."""


def coordinates(instance: Instance, links: Ints, senders: bool) -> Floats:
    """At [link, 2]: a place, with the first coordinate along the widest extent.

    A link is placed by its sender if `senders` is set, which suits cuts. Otherwise it is placed by
    its receiver, which suits sweeps: they then leave the chosen links' weak spots behind them.
    """
    if instance.positions is None or instance.exponent is None:
        # A sender with several links is one place.
        owners = instance.senders[links] if senders else np.arange(len(links))
        _, first_link, owner_of_link = np.unique(owners, return_index=True, return_inverse=True)
        return _spectral_coordinates(instance, links[first_link], senders)[owner_of_link]

    ends = instance.senders if senders else instance.receivers
    places = instance.positions[ends[links]]
    if senders and len(np.unique(instance.senders)) == instance.link_count:
        # Each sender has one link, so the link's middle is the better place.
        places = (places + instance.positions[instance.receivers[links]]) / 2
    return _on_principal_axes(places)


def _on_principal_axes(places: Floats) -> Floats:
    centred = places - places.mean(axis=0)
    centred /= np.abs(centred).max() or 1
    _, axes = np.linalg.eigh(centred.T @ centred)
    return centred @ axes[:, _LARGEST_TWO]


def _spectral_coordinates(instance: Instance, links: Ints, by_sender: bool) -> Floats:
    """The two leading eigenvectors of the links' closeness, each scaled by its importance."""
    if len(links) < _FEWEST_SPECTRAL:
        return np.zeros((len(links), 2))
    closeness = _closeness(instance, links, by_sender)
    basis = _leading_subspace(closeness) if len(links) > _MOST_EXACT else np.eye(len(links))
    eigenvalues, eigenvectors = np.linalg.eigh(basis.T @ closeness @ basis)
    return basis @ eigenvectors[:, _LARGEST_TWO] * np.sqrt(np.abs(eigenvalues[_LARGEST_TWO]))


def _closeness(instance: Instance, links: Ints, by_sender: bool) -> Floats:
    """At [link, link]: the log gains, made symmetric and centred.

    Logarithms tame shadowing, and centring removes what is due to one node's power alone.
    """
    senders = instance.senders[links, None]
    listeners = instance.receivers[links]
    if by_sender and (instance.gain[senders, senders.T] > 0).mean() > 0.5:
        listeners = senders.ravel()  # Most gains among the senders themselves are known.
    gain = instance.gain[senders, listeners]
    gain[senders == listeners] = gain.max()
    closeness = np.log(np.maximum(gain, gain[gain > 0].min()))
    closeness[gain == 0] -= 1  # No gain is a little farther than the weakest.
    closeness += closeness.T
    closeness -= closeness.mean(axis=0)
    closeness -= closeness.mean(axis=1, keepdims=True)
    return closeness


def _leading_subspace(matrix: Floats) -> Floats:
    """Orthonormal columns that about span the leading eigenvectors, by power iteration."""
    basis = np.random.default_rng(0).normal(size=(len(matrix), _SUBSPACE_SIZE))
    for _ in range(_POWER_STEPS):
        basis = np.linalg.qr(matrix @ basis)[0]
    return basis
