"""Small problems with extreme numbers, and their sets in exact arithmetic. It uses no solver code.

Each problem is one that `solve` supports, so that none is wasted on a refusal.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from allocations import TABLE, all_sets

from cutsolver import Constraint, Instance

TOLERANCE = Fraction(1, 10**9)
KINDS = ("weight", "graph", "shannon", "table", "control", "levels", "channels")


class Drawn(NamedTuple):
    network: Instance
    options: dict
    values: dict[tuple[int, ...], Fraction]
    """Of each feasible set of links."""
    whole: bool
    """Whether the weights are whole numbers that a float can count, so that bounds meet exactly."""

    def slack(self, value):
        """By how much a set of this value may be beaten, and still be called optimal."""
        return 0 if self.whole else TOLERANCE * abs(value)


def extreme_numbers(random, count):
    """From 1e-12 to 1e15: whole or not, nearly tied, or of very different sizes."""
    small = random.integers(0, 9, count)
    large = 10.0 ** random.integers(9, 16)
    some = random.random(count) < 0.35
    kinds = [
        large + small,
        np.where(some, large, 0) + small,
        np.where(some, large, random.random(count)),
        np.where(some, large, 0) + random.random(count),
        10.0 ** random.uniform(-12, 15, count),
        10.0 ** random.uniform(-12, 15) * (1 + small * 10.0 ** random.integers(-12, -5)),
        10.0 ** random.integers(-12, 3) * small,
    ]
    return kinds[random.integers(len(kinds))].astype(float)


def signs(random, count):
    return np.where(random.random(count) < random.choice([0, 0.3, 0.5]), -1, 1)


def draw_rules(random, count):
    rows = []
    for _ in range(random.integers(0, 3)):
        links = random.permutation(count)[: random.integers(1, count + 1)]
        sizes = extreme_numbers(random, len(links)) if random.random() < 0.5 else 1.0
        values = sizes * signs(random, len(links))
        side = float(values @ (random.random(len(links)) < 0.4))
        sides = [{"upper": side}, {"lower": side}, {"lower": side, "upper": side}]
        rows.append(Constraint(links, values, **sides[random.choice([0, 0, 1, 1, 2])]))
    return {"constraints": rows, "required": random.random(count) < random.choice([0, 0.2])}


def draw_extreme(seed):
    random = np.random.default_rng(seed)
    kind = KINDS[seed % len(KINDS)]
    count = int(random.integers(3, 6 if kind in ("control", "levels", "channels") else 8))
    if kind == "graph":
        plain = Instance.from_conflict_graph(np.triu(random.random((count, count)) < 0.4, 1))
    else:
        gain = random.exponential(random.choice([0.1, 0.4]), (count, count))
        gain += np.diag(random.uniform(0.5, 3, count))
        table = TABLE if kind == "table" else None
        plain = Instance.from_link_gains(
            gain, rows="sender", power=1, noise=0.1, threshold=1.5, rate_table=table
        )
    options = {
        "channels": 2 if kind == "channels" else 1,
        "objective": "rate" if kind in ("shannon", "table") else "weight",
        "power_control": kind == "control",
        "power_levels": (1.0, 0.3) if kind == "levels" else None,
    }
    weights = extreme_numbers(random, count) * signs(random, count)
    rules = draw_rules(random, count) if random.random() < 0.7 else {}
    network = plain.replace(weights=weights, **rules)
    whole = options["objective"] == "weight" and not (weights % 1).any()
    return Drawn(network, options, exact_values(plain, network, options), whole)


def exact_values(plain, network, options):
    """`plain` is the network without its weights and rules."""
    values = {}
    for links in all_sets(plain, **options):
        if keeps_the_rules_exactly(network, links):
            rates = rates_of(plain, list(links)) if options["objective"] == "rate" else 1
            terms = network.weights[list(links)] * rates
            values[links] = sum(map(Fraction, terms.tolist()), Fraction(0))
    return values


def rates_of(network, links):
    gain = network.gain[network.senders[links]][:, network.receivers[links]]
    cross = gain - np.diag(gain.diagonal())
    sinr = gain.diagonal() / (network.noise[network.receivers[links]] + cross.sum(axis=0))
    if network.rate_table is None:
        return np.log2(1 + sinr)
    return np.max([np.where(sinr >= least, rate, 0) for least, rate in TABLE], axis=0)


def keeps_the_rules_exactly(network, links):
    """Within the documented 1e-14 of the active coefficients that are not whole."""

    def is_whole(number):
        return number % 1 == 0 and abs(number) <= 2**53

    def room(terms, side):
        return sum(abs(term) for term in terms if not (is_whole(term) and is_whole(side))) / 10**14

    for row in network.constraints:
        coefficients = dict(zip(row.links, map(Fraction, row.coefficients), strict=True))
        terms = [Fraction(0), *(coefficients.get(link, 0) for link in links)]
        if row.upper is not None and sum(terms) - Fraction(row.upper) > room(terms, row.upper):
            return False
        if row.lower is not None and Fraction(row.lower) - sum(terms) > room(terms, row.lower):
            return False
    return network.required is None or set(np.flatnonzero(network.required)) <= set(links)
