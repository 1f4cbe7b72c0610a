"""Small seeded problems on channels, and their optima by enumeration. It uses no solver code."""

from functools import cache
from itertools import combinations, product

import numpy as np

from cutsolver import Constraint, Instance

TABLE = [(0.8, 1), (3, 2.5), (12, 4)]


def draw(seed):
    """A network and the options of a solve. Every feature turns up in some."""
    random = np.random.default_rng(seed)
    channels = int(random.integers(1, 4))
    kind = ("weight", "shannon", "table")[seed % 3]
    powers = ("fixed", "levels", "fixed" if kind == "shannon" else "control")[seed // 3 % 3]
    serve_all = random.random() < 0.3
    shared_nodes = random.random() < 0.4
    count = int(random.integers(3, 8 if powers == "fixed" else 6))
    if shared_nodes and not serve_all:
        pairs = [(i, j) for i in range(6) for j in range(6) if i != j]
        nodes = 6
        links = [pairs[k] for k in random.permutation(30)[: count + 2]]
    else:
        nodes = 2 * count
        links = [(k, count + k) for k in range(count)]
    gain = random.exponential(random.choice([0.05, 0.3, 1]), (channels, nodes, nodes))
    gain[:, *np.transpose(links)] += random.uniform(0.2, 3, (channels, len(links)))
    noise = random.uniform(0.02, 0.3, (channels, 1))
    fields = {
        "power": random.uniform(0.5, 2, nodes),
        "noise": noise if random.random() < 0.3 else noise[0, 0],
        "threshold": random.choice([0.5, 1.5, 3] + [0] * 3 * (kind != "weight")),
        "weights": [1, random.integers(0, 6, len(links)), random.random(len(links))][seed // 9 % 3],
        "rate_table": TABLE if kind == "table" else None,
    }
    if random.random() < 0.3:
        pins = random.integers(-channels, channels, len(links)).tolist()
        fields["channel"] = [pin if pin >= 0 else None for pin in pins]
    later = np.random.default_rng([seed, 1])
    if later.random() < 0.25:
        fields["self_interference"] = later.exponential(0.1, len(links))
    if powers == "levels" and later.random() < 0.5:
        fields["power_levels"] = [
            [None, [1.0], [2.0, 0.1]][k] for k in later.integers(3, size=len(links))
        ]
    matrix = gain if random.random() < 0.4 else gain[0]
    options = {
        "channels": channels,
        "objective": "weight" if kind == "weight" else "rate",
        "serve_all": bool(serve_all),
        "power_control": powers == "control",
        "power_levels": (1.5, 0.3) if powers == "levels" else None,
    }
    return Instance.from_gain_matrix(matrix, rows="sender", links=links, **fields), options


def with_rules(network, seed, negative=True):
    """Some required links, rows of any sign on either side, and negative weights."""
    random = np.random.default_rng(seed)
    count = network.link_count
    rows = []
    for _ in range(random.integers(0, 4)):
        links = random.permutation(count)[: random.integers(1, count + 1)]
        values = random.choice([[1, 1, 1], [1, -1, 2], [0.1, 0.2, -0.7]])
        values = random.choice(values, len(links))
        side = values @ (random.random(len(links)) < 0.4)
        sides = [{"upper": side}, {"lower": side}, {"lower": side, "upper": side}]
        rows.append(Constraint(links, values, **sides[random.choice([0, 0, 1, 2])]))
    signs = np.where(random.random(count) < 0.3 * negative * random.integers(2), -1, 1)
    required = random.random(count) < random.choice([0, 0.2])
    return network.replace(weights=network.weights * signs, required=required, constraints=rows)


def keeps_the_rules(network, links):
    on = np.isin(np.arange(network.link_count), links)
    for row in network.constraints:
        total = on[list(row.links)] @ np.array(row.coefficients)
        if total > (np.inf if row.upper is None else row.upper + 1e-9):
            return False
        if total < (-np.inf if row.lower is None else row.lower - 1e-9):
            return False
    return network.required is None or on[network.required].all()


def optimum(network, *options, **keywords):
    """None if there is no solution."""
    return max(all_sets(network, *options, **keywords).values(), default=None)


def channel_rates(network, channel, links, objective, power_control=False, power_levels=None):
    """The links' rates together on a channel, for each choice of powers at which all work."""
    links = list(links)
    differ = network.channel_gains is not None
    if not links:
        return [np.zeros(0)]
    pins = [] if network.pinned is None else network.pinned[links]
    if any(pin >= 0 and network.channel_labels[pin] != channel for pin in pins):
        return []
    senders, receivers = network.senders[links], network.receivers[links]
    gain = (network.channel_gains[channel] if differ else network.gain)[senders][:, receivers]
    noise = (network.channel_noise[channel] if differ else network.noise)[receivers]
    own = gain.diagonal()
    cross = gain - np.diag(gain.diagonal())
    if network.self_interference is not None:
        cross = cross + np.diag(network.self_interference[links])
    table = network.rate_table if objective == "rate" else [(0, 1)]
    need, caps = network.thresholds[links], network.power[senders]

    def rates_at(power):
        sinr = power * own / (noise + power @ cross) * (1 + 1e-9)
        if table is None:
            rates = np.log2(1 + sinr / (1 + 1e-9))
        else:
            rates = np.max([np.where(sinr >= t, rate, -np.inf) for t, rate in table], axis=0)
        works = (sinr >= need).all() and (rates > 0).all() and (power > 0).all()
        return rates if works else None

    choices = [caps]
    if power_levels:
        own_levels = network.power_levels or [None] * network.link_count
        choices = map(np.array, product(*(own_levels[link] or power_levels for link in links)))
    elif power_control:
        targets = (np.maximum(need, t) for t in product([t for t, _ in table], repeat=len(links)))
        least = (np.linalg.solve(np.diag(own / t) - cross.T, noise) for t in targets)
        choices = (p for p in least if ((p > 0) & (p <= caps)).all())
    return [rates for rates in map(rates_at, choices) if rates is not None]


def all_sets(network, channels, objective, serve_all=False, power_control=False, power_levels=None):
    """Each feasible set of links, with its value at the best channels and powers."""

    @cache
    def on(channel, links):
        choices = channel_rates(network, channel, links, objective, power_control, power_levels)
        return max((network.weights[list(links)] @ rates for rates in choices), default=-np.inf)

    @cache
    def spread(channel, links):
        """All of `links`, over the channels from this one on."""
        if channel == channels - 1:
            return on(channel, links)
        return max(
            on(channel, here) + spread(channel + 1, tuple(a for a in links if a not in here))
            for here in subsets(links)
        )

    def apart(links):
        return len({*network.senders[list(links)], *network.receivers[list(links)]}) == 2 * len(
            links
        )

    everything = tuple(range(network.link_count))
    served = filter(apart, [everything] if serve_all else subsets(everything))
    values = {links: spread(0, links) for links in served if keeps_the_rules(network, links)}
    return {links: value for links, value in values.items() if value > -np.inf}


def subsets(links):
    return (some for size in range(len(links) + 1) for some in combinations(links, size))
