"""Small seeded networks, and their answers by enumeration. No solver code is used."""

import itertools
import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from cutsolver import Instance

RULE = 1 - 1e-9


def random_fields(seed, most_nodes=9, most_links=18):
    """Keywords for an Instance. The seeds range over every option of the model."""
    random = np.random.default_rng(seed)
    nodes = int(random.integers(3, most_nodes + 1))
    positions = random.uniform(0, 10, (nodes, random.choice([2, 3])))
    fields = {"name": f"seed-{seed}", "positions": positions, "exponent": random.uniform(2, 4)}
    kind = random.integers(5)
    if kind == 0:
        fields["reference_distance"] = 2.0
    elif kind == 1:  # Shadowed, with unmeasured pairs.
        matrix = Instance(**fields).gain * 10 ** random.normal(0, 0.8, (nodes, nodes))
        fields = {"matrix": matrix * (random.random(matrix.shape) < 0.7), "rows": "sender"}
    elif kind == 2:  # Round numbers, which tie with the thresholds.
        fields = {
            "matrix": random.choice([0, 0.01, 0.02, 0.1, 0.2], (nodes, nodes)),
            "rows": "receiver",
        }
    fields["power"] = 1 if random.random() < 0.6 else random.choice([0.5, 1, 2, 5], nodes)
    fields["noise"] = [0, 1e-3, 0.01, random.choice([0, 1e-3, 0.01], nodes)][random.integers(4)]
    thresholds = [0.1, 0.5, 1, 2, 5, 10]
    fields["threshold"] = float(random.choice(thresholds))
    derived = Instance(**fields).link_count
    if derived > most_links or random.random() < 0.3:
        pairs = list(itertools.permutations(range(nodes), 2))
        count = min(len(pairs), int(random.integers(most_links // 2, most_links + 1)))
        fields["links"] = [pairs[i] for i in random.permutation(len(pairs))[:count]]
        if random.random() < 0.5:
            fields["threshold"] = random.choice(thresholds, count)
    count = len(fields["links"]) if "links" in fields else derived
    weights = [1, 0.3, random.integers(0, 20, count), random.uniform(0.01, 5, count)]
    return fields | {"weights": weights[random.choice(4, p=[0.35, 0.05, 0.3, 0.3])]}


@cache
def random_instance(seed, most_nodes=9, most_links=18):
    return Instance(**random_fields(seed, most_nodes, most_links))


@cache
def crowded_instance(seed):
    """Short links in a box: large feasible sets, limited by many small loads."""
    random = np.random.default_rng(seed)
    pairs = int(random.integers(9, 13))
    senders = random.uniform(0, 10, (pairs, 2))
    positions = np.vstack((senders, senders + random.uniform(-1.2, 1.2, (pairs, 2))))
    links = {(i, i + pairs) for i in range(pairs)}
    gaps = np.linalg.norm(positions[:, None] - positions, axis=2) + 99 * np.eye(2 * pairs)
    links |= {(int(i), int(np.argsort(gaps[i])[1])) for i in random.choice(pairs, 5)}
    weights = [1, random.integers(1, 30, len(links)), random.uniform(1, 3, len(links))][seed % 3]
    return Instance.from_positions(
        positions,
        exponent=2.5,
        power=1,
        noise=random.choice([1e-3, 0.03]),
        threshold=float(random.choice([0.7, 1.5, 3])),
        links=sorted(links),
        weights=weights,
    )


class _Radio(NamedTuple):
    """A network's numbers by link, in lists, which are quicker than arrays to read one by one."""

    heard: list[list[float]]
    """At [link][other]: the power of the other link's sender at this link's receiver."""
    noise: list[float]
    thresholds: list[float]
    ends: list[list[int]]


@cache
def _radio(instance):
    senders, receivers = instance.senders, instance.receivers
    heard = instance.power[senders] * instance.gain[np.ix_(senders, receivers)].T
    ends = np.column_stack((senders, receivers))
    noise = instance.noise[receivers]
    return _Radio(heard.tolist(), noise.tolist(), instance.thresholds.tolist(), ends.tolist())


def sinr(instance, links, link):
    radio = _radio(instance)
    heard = radio.heard[link]
    others = [heard[other] for other in links if other != link]
    floor = math.fsum([radio.noise[link], *others])
    return 0 if heard[link] == 0 else math.inf if floor == 0 else heard[link] / floor


def disjoint(instance, links):
    ends = _radio(instance).ends
    return len({node for link in links for node in ends[link]}) == 2 * len(links)


def works(instance, links):
    thresholds = _radio(instance).thresholds
    return all(sinr(instance, links, a) >= thresholds[a] * RULE for a in links)


def works_with_some_powers(instance, links):
    links = list(links)
    senders, receivers = instance.senders[links], instance.receivers[links]
    gain = instance.gain[np.ix_(senders, receivers)].T
    if (gain.diagonal() == 0).any():
        return False
    demand = instance.thresholds[links] * RULE / gain.diagonal()
    coupling = demand[:, None] * (gain - np.diag(gain.diagonal()))
    if np.abs(np.linalg.eigvals(coupling)).max() >= 1:
        return False
    least = np.linalg.solve(np.eye(len(links)) - coupling, demand * instance.noise[receivers])
    return bool((least <= instance.power[senders]).all())


@cache
def feasible_sets(instance, test=works):
    sets = [()]
    for link in range(instance.link_count):
        grown = ((*links, link) for links in list(sets))
        sets += [links for links in grown if disjoint(instance, links) and test(instance, links)]
    return sets


def weight(instance, links):
    return float(instance.weights[list(links)].sum())


@cache
def unions(instance, test=works, channels=1):
    sets = [frozenset(links) for links in feasible_sets(instance, test)]
    unions = set(sets)
    for _ in range(channels - 1):
        unions = {a | b for a in unions for b in sets if not a & b}
        unions = {links for links in unions if disjoint(instance, links)}
    return unions


@cache
def optimum(instance, test=works, channels=1):
    return max(weight(instance, links) for links in unions(instance, test, channels))


def rate(instance, links, link):
    return math.log1p(sinr(instance, links, link) / instance.snr_gap) / math.log(2)


@cache
def rate_matrix(instance):
    """Each link's rate in each feasible set."""
    rates = np.zeros((len(feasible_sets(instance)), instance.link_count))
    for row, links in zip(rates, feasible_sets(instance), strict=True):
        row[list(links)] = [rate(instance, links, a) for a in links]
    return rates


def best_sum_rate(instance, weights=None):
    return (rate_matrix(instance) @ (instance.weights if weights is None else weights)).max()


def schedule_length(instance, fixed, whole=False):
    sets = feasible_sets(instance)[1:]
    served = np.zeros((instance.link_count, len(sets)))
    for column, links in enumerate(sets):
        served[list(links), column] = [1 if fixed else rate(instance, links, a) for a in links]
    demands = np.ones(len(served)) if instance.demands is None else instance.demands
    return linprog(np.ones(len(sets)), -served, -demands, integrality=int(whole)).fun


def best_packing(instance, budget):
    count = instance.node_count
    active = (np.arange(2**count)[:, None] >> np.arange(count)) & 1
    total = ((active @ (instance.gain * instance.power[:, None])) ** 2).sum(axis=1)
    return int(active.sum(axis=1)[total <= budget * (1 + 1e-9)].max())
