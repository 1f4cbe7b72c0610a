"""Small seeded networks for continuous powers."""

import numpy as np

import cutsolver


def drawn(seed, links=3, channels=None):
    """Thresholds, a least power, a highest SINR and self-interference each turn up in some."""
    random = np.random.default_rng(seed)
    shape = (links, links) if channels is None else (channels, links, links)
    gains = random.exponential(random.choice([0.05, 0.4]), shape) + np.eye(links)
    rarer = {
        "threshold": random.uniform(0, 1.5, links) * (random.random(links) < 0.6),
        "min_power": 0.2,
        "max_sinr": 4.0,
        "self_interference": random.exponential(0.2, links),
        "weights": random.uniform(0.2, 2, links),
    }
    fields = {key: value for key, value in rarer.items() if random.random() < 0.35}
    radio = {"rows": "sender", "power": 2, "noise": random.choice([0.003, 0.3])}
    return cutsolver.Instance.from_link_gains(gains, **radio, **fields)
