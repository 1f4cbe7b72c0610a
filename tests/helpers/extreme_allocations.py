"""Small problems on several channels with extreme numbers, and their optima in fractions."""

from fractions import Fraction
from functools import cache

import numpy as np
from allocations import channel_rates, draw, subsets
from extremes import keeps_the_rules_exactly

from cutsolver import Constraint


def extreme_weights(random, count):
    """Whole or real, of very different sizes or nearly tied."""
    small = random.integers(1, 8, count).astype(float)
    huge = float(random.choice([10**9, 10**10, 10**11, 10**13, 10**15, 2**53 - 8]))
    heavy = random.random(count) < 0.35
    size = 10.0 ** random.integers(-12, 16)
    kinds = (
        huge + small,
        huge * heavy + small,
        huge * heavy + random.random(count),
        np.floor(huge * random.random(count)) + 1,
        10.0 ** random.uniform(-12, 15, count),
        size * (1 + small * 10.0 ** random.integers(-15, -6)),
        size * small,
        np.where(heavy, -huge, random.random(count)),
        np.where(heavy, -huge, small),
    )
    return kinds[random.integers(len(kinds))]


def extreme_row(random, count):
    """A constraint that some choice of links just meets, or just misses."""
    links = random.permutation(count)[: random.integers(2, count + 1)]
    size = 10.0 ** random.integers(-12, 16)
    kinds = (
        np.full(len(links), size),
        size * random.integers(1, 4, len(links)),
        size * (1 + random.integers(4, size=len(links)) * 10.0 ** random.integers(-14, -6)),
        10.0 ** random.uniform(-12, 15, len(links)),
    )
    signs = random.choice([1, -1], len(links), p=[0.8, 0.2])
    values = kinds[random.integers(len(kinds))] * signs
    side = values @ (random.random(len(links)) < 0.5) * random.choice([1, 1, 1 - 1e-10, 1 + 1e-10])
    sides = [{"upper": side}, {"lower": side}, {"lower": side, "upper": side}]
    return Constraint(links, values, **sides[random.choice([0, 0, 1, 1, 2])])


def draw_extreme(seed):
    """A network and the options of a solve, always of a supported kind."""
    random = np.random.default_rng([seed, 2])
    options = {"channels": 1}
    while options["channels"] == 1:
        network, options = draw(int(random.integers(2**31)))
    count = network.link_count
    weights = extreme_weights(random, count)
    weights *= np.where(random.random(count) < random.choice([0, 0.3]), -1, 1)
    if options["objective"] == "rate":
        weights = np.abs(weights)  # A penalty on a rate is not for branch-and-price.
    options["serve_all"] &= bool(random.random() < 0.3)
    rows = [extreme_row(random, count) for _ in range(random.choice([0, 1, 1, 2]))]
    required = random.random(count) < random.choice([0, 0.3])
    return network.replace(weights=weights, required=required, constraints=rows), options


def exact_value(network, links, rates):
    terms = zip(network.weights[list(links)].tolist(), rates, strict=True)
    return sum(Fraction(weight) * Fraction(float(rate)) for weight, rate in terms)


def exact_optimum(network, channels, serve_all, **options):
    """A fraction, or None if there is no solution."""

    @cache
    def on(channel, links):
        choices = channel_rates(network, channel, links, **options)
        return max((exact_value(network, links, rates) for rates in choices), default=None)

    @cache
    def spread(channel, links):
        """All of `links`, over the channels from this one on."""
        if channel == channels - 1:
            return on(channel, links)
        splits = (
            (on(channel, here), spread(channel + 1, tuple(a for a in links if a not in here)))
            for here in subsets(links)
        )
        return max((sum(split) for split in splits if None not in split), default=None)

    def is_allowed(links):
        ends = {*network.senders[list(links)], *network.receivers[list(links)]}
        return len(ends) == 2 * len(links) and keeps_the_rules_exactly(network, links)

    everything = tuple(range(network.link_count))
    served = filter(is_allowed, [everything] if serve_all else subsets(everything))
    values = (spread(0, links) for links in served)
    return max((value for value in values if value is not None), default=None)
