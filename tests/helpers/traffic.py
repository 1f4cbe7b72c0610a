import brute

from cutsolver import Instance


def noisy(seed, **extra):
    base = brute.random_instance(seed, 10, 14)
    gains = {"positions": base.positions, "exponent": base.exponent}
    if base.exponent is None:
        gains = {"matrix": base.gain, "rows": "sender"}
    links = {"links": base.links, "threshold": base.thresholds, "weights": base.weights}
    return Instance(power=base.power, noise=base.noise + 1e-4, **gains, **links, **extra)


def two_links(**fields):
    gain = [[1, 0.75**-3], [0.75**-3, 1]]
    radio = {"power": 3, "noise": 1, "threshold": 0.1}
    return Instance.from_link_gains(gain, rows="sender", **radio | fields)
