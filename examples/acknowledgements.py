"""A link works only if its data arrives, and its acknowledgement in the other direction."""

import numpy as np

import cutsolver

pairs = cutsolver.generate("d2d", links=10, seed=1)
# The power that arrives, at [sending link, receiving link]. All nodes have one power and one noise.
gain = pairs.gain[np.ix_(pairs.senders, pairs.receivers)] * pairs.power[0]
noise = pairs.noise[-1]


def both_ways(on):
    """For each of the links `on`, the lower of its two SINRs."""
    heard = gain[np.ix_(on, on)]
    signal = heard.diagonal()
    data = signal / (noise + heard.sum(axis=0) - signal)
    # Acknowledgements take the same paths backwards, so the matrix is read the other way.
    acknowledgement = signal / (noise + heard.sum(axis=1) - signal)
    return np.minimum(data, acknowledgement)


network = cutsolver.Instance.from_sinr_function(both_ways, pairs.link_count, threshold_db=15)
print(cutsolver.solve(network).lower_bound, "links at once")
print(cutsolver.schedule(network, rates="fixed").length, "slots for all")
