"""The family for OFDMA: links that spread a budget of power over many subcarriers."""

import numpy as np

from cutsolver.model.instance import Instance
from cutsolver.model.network.channels import require_room_for

_CROSS_GAIN_DB = -10
_SHADOWING_DB = 6
"""The mean gain between two links, where a link's own is 0 dB, and its spread over the pairs."""
_NOISE = 0.02
_BUDGET_SHARE = 0.25
"""A sender's budget pays for its cap of 1 W on this share of the subcarriers."""


def carriers(links: int = 7, seed: int = 1, channels: int = 16) -> Instance:
    """Links that may use all subcarriers at once, with Rayleigh fading and a budget each."""
    require_room_for(channels, 2 * links)
    random = np.random.default_rng((links, seed, channels))
    mean_gain = 10 ** (random.normal(_CROSS_GAIN_DB, _SHADOWING_DB, (links, links)) / 10)
    np.fill_diagonal(mean_gain, 1)
    return Instance.from_link_gains(
        mean_gain * random.exponential(size=(channels, links, links)),
        rows="sender",
        power=1,
        noise=_NOISE,
        radios=channels,
        node_power=_BUDGET_SHARE * channels,
        name=f"carriers-{links}x{channels}-{seed}",
    )
