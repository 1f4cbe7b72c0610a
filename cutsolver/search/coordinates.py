"""Places for the links in a plane, real or inferred. Sweeps cross it in straight lines."""

import numpy as np

from cutsolver.model.instance import Instance
from cutsolver.runtime.arrays import Floats, Ints


def coordinates(instance: Instance, links: Ints, senders: bool) -> Floats:
    """Two coordinates for each link, the first along the widest extent."""
    if instance.positions is None or instance.exponent is None:
        # A sender with several links is one place.
        owners = instance.senders[links] if senders else np.arange(len(links))
        _, first, place = np.unique(owners, return_index=True, return_inverse=True)
        return _spectral_coordinates(instance, links[first], senders)[place]
    # By receiver: a sweep then leaves the chosen links' weak spots behind it, and is twice as fast.
    places = instance.positions[(instance.senders if senders else instance.receivers)[links]]
    if senders and len(np.unique(instance.senders)) == instance.link_count:
        places = (places + instance.positions[instance.receivers[links]]) / 2  # Each has one link.
    centred = places - places.mean(axis=0)
    centred /= np.abs(centred).max() or 1
    _, axes = np.linalg.eigh(centred.T @ centred)
    return centred @ axes[:, :-3:-1]


def _spectral_coordinates(instance: Instance, links: Ints, by_sender: bool) -> Floats:
    """The two leading eigenvectors of the centred log gains.

    Logarithms tame shadowing, and centring removes what is due to one node's power alone.
    """
    if len(links) < 4:
        return np.zeros((len(links), 2))
    senders, receivers = instance.senders[links, None], instance.receivers[links]
    if by_sender and (instance.gain[senders, senders.T] > 0).mean() > 0.5:
        receivers = senders.ravel()
    gain = instance.gain[senders, receivers]
    gain[senders == receivers] = gain.max()
    closeness = np.log(np.maximum(gain, gain[gain > 0].min())) - (gain == 0)
    closeness += closeness.T
    closeness -= closeness.mean(axis=0)
    closeness -= closeness.mean(axis=1, keepdims=True)
    basis = np.eye(len(links))
    if len(links) > 500:  # A few power steps find the leading subspace far sooner.
        basis = np.random.default_rng(0).normal(size=(len(links), 20))
        for _ in range(6):
            basis = np.linalg.qr(closeness @ basis)[0]
    values, vectors = np.linalg.eigh(basis.T @ closeness @ basis)
    return basis @ vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1]))
