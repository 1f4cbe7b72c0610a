"""Small seeded cells, and their optima by enumeration. It uses no solver or verifier code.

A *plan* of one channel is a tuple of (link, watts, rate). A solution has one for each channel.
"""

from itertools import combinations, product

import numpy as np
from allocations import TABLE, keeps_the_rules

from cutsolver import Constraint, Instance, PowerBudget

LEVELS = (1.0, 0.3)


def draw(seed, *, broadcast=False, cost=False, radios=False, budgets=False, **fixed):
    """A network with the named facts, and the options of a solve.

    `fixed` may settle `channels`, `kind` ('weight', 'shannon', 'table' or 'min-power'), `powers`
    ('fixed', 'levels' or 'control') and `rules`. What it leaves open is drawn.
    """
    random = np.random.default_rng([seed, 41])
    channels = fixed.get("channels", int(random.integers(2 if radios else 1, 3)))
    kind = fixed.get("kind", ("weight", "shannon", "table")[seed % 3])
    choices = ("fixed", "levels", "fixed" if kind == "shannon" else "control")
    powers = fixed.get("powers", choices[seed // 3 % 3])
    count = int(random.integers(3, 8 if (channels, powers) == (1, "fixed") else 6))

    # Mostly from three sites to four points, but a point may also send, or a site receive.
    pairs = [(site, point) for site in range(3) for point in range(3, 7)]
    pairs += [(3, 4), (0, 1)] * (random.random() < 0.3)
    links = [pairs[place] for place in random.permutation(len(pairs))[:count]]
    gain = random.exponential(random.choice([0.05, 0.3]), (channels, 7, 7))
    gain[:, *np.transpose(links)] += random.uniform(0.2, 3, (channels, count))
    fields = {
        "power": random.uniform(0.5, 2, 7),
        "noise": random.uniform(0.02, 0.2),
        "threshold": random.choice([0.4, 1.5, 3] + [0] * 2 * (kind in ("shannon", "table"))),
        "weights": [1, random.integers(0, 6, count), random.random(count)][seed // 9 % 3],
        "rate_table": TABLE if kind == "table" else None,
    }
    if random.random() < 0.2:
        fields["self_interference"] = random.exponential(0.1, count)
    if broadcast:
        fields["broadcast"] = np.append(True, random.random(6) < 0.7)
    if cost:
        fields["cost"] = [random.integers(1, 4, 7), random.random(7), 0.5][seed % 7 % 3]
    if radios:
        fields["radios"] = np.append(2, random.choice([1, 2, 2, 3], 6))
    if budgets:
        fields["power_budgets"] = [_budget(random, channels) for _ in range(random.integers(1, 4))]
    if fixed.get("rules", random.random() < 0.3):
        some = random.permutation(count)[:3]
        sides = [{"upper": 1}, {"lower": 2}][random.integers(2)]
        fields["constraints"] = [Constraint(some, random.choice([1, 1, 2], 3), **sides)]
        fields["required"] = random.random(count) < 0.15
    options = {
        "channels": channels,
        "objective": {"shannon": "rate", "table": "rate"}.get(kind, kind),
        "power_control": powers == "control",
        "power_levels": LEVELS if powers == "levels" else None,
    }
    matrix = gain if channels > 1 and random.random() < 0.5 else gain[0]
    return Instance.from_gain_matrix(matrix, rows="sender", links=links, **fields), options


def _budget(random, channels):
    nodes = random.permutation(4)[: random.integers(1, 5)]
    coefficients = 1 if random.random() < 0.5 else random.random(len(nodes))
    channel = int(random.integers(channels)) if random.random() < 0.25 else None
    return PowerBudget(nodes, random.uniform(0.3, 2.5), coefficients, channel)


def optimum(network, **options):
    """The best value, or None if there is no solution. For min-power, that is the least total."""
    values = [value for _, value in solutions(network, **options)]
    return (min if options["objective"] == "min-power" else max)(values, default=None)


def solutions(network, channels, objective, power_control=False, power_levels=None):
    """Each solution, as its plans by channel, with its value."""
    by_channel = [
        list(plans(network, channel, objective, power_control, power_levels))
        for channel in range(channels)
    ]
    cost = np.zeros(network.node_count) if network.cost is None else network.cost
    for solution in product(*by_channel):
        entries = [entry for plan in solution for entry in plan]
        links = sorted({link for link, _, _ in entries})
        watts = np.zeros((channels, network.node_count))
        for channel, plan in enumerate(solution):
            for link, power, _ in plan:
                watts[channel, network.senders[link]] = power
        if not (_has_the_radios(network, solution) and _keeps_the_budgets(network, watts)):
            continue
        if not (keeps_the_rules(network, links) and _has_min_rates(network, entries, objective)):
            continue
        paid = cost[watts.any(axis=0)].sum()
        if objective != "min-power":
            yield solution, sum(network.weights[link] * rate for link, _, rate in entries) - paid
        elif set(network.receivers[links]) == set(network.receivers):
            yield solution, watts.sum() + paid


def plans(network, channel, objective, power_control, power_levels):
    """Each feasible plan of one channel. Under power control, it has the least powers."""
    differ = network.channel_gains is not None
    gain = network.channel_gains[channel] if differ else network.gain
    noise = network.channel_noise[channel] if differ else network.noise
    table = network.rate_table if objective == "rate" else [(0, 1)]
    continuous = power_control or (objective == "min-power" and not power_levels)
    yield ()
    for size in range(1, network.link_count + 1):
        for links in map(list, combinations(range(network.link_count), size)):
            if not _can_share_a_channel(network, links):
                continue
            senders, own = np.unique(network.senders[links], return_inverse=True)
            # At [sender, link]: the gain of its signal, and the gain of all that disturbs it.
            heard = gain[senders][:, network.receivers[links]]
            signal = heard[own, range(size)]
            echo = network.self_interference
            heard[own, range(size)] = 0 if echo is None else echo[links]
            floor = noise[network.receivers[links]]
            need = network.thresholds[links]
            if continuous:
                steps = product([threshold for threshold, _ in table], repeat=size)
                targets = (np.maximum(need, step) / signal for step in steps)
                caps = network.power[senders]
                choices = [_least_powers(target, heard, floor, own, caps) for target in targets]
            elif power_levels:
                choices = map(np.array, product(power_levels, repeat=len(senders)))
            else:
                choices = [network.power[senders]]
            for power in choices:
                if power is None:
                    continue
                sinr = power[own] * signal / (floor + power @ heard)
                rates = _rates(sinr, table)
                if (sinr * (1 + 1e-9) >= need).all() and (rates > 0).all():
                    yield tuple(zip(links, power[own], rates, strict=True))


def _rates(sinr, table):
    if table is None:
        return np.log2(1 + sinr)
    return np.max([np.where(sinr * (1 + 1e-9) >= least, rate, 0) for least, rate in table], axis=0)


def _least_powers(target, heard, floor, own, caps):
    """Each sender follows its neediest link. The least solution is that of one such choice."""
    if not target.all():
        return None
    for neediest in product(*(np.flatnonzero(own == sender) for sender in range(len(caps)))):
        picks = list(neediest)
        system = np.eye(len(caps)) - target[picks, None] * heard[:, picks].T
        power = np.linalg.solve(system, target[picks] * floor[picks])
        serves_all = (power[own] * (1 + 1e-10) >= target * (floor + power @ heard)).all()
        if serves_all and (power > 0).all() and (power <= caps).all():
            return power
    return None


def _can_share_a_channel(network, links):
    senders = network.senders[links].tolist()
    if network.broadcast is not None:
        broadcasting = {sender for sender in senders if network.broadcast[sender]}
        senders = [sender for sender in senders if sender not in broadcasting] + [*broadcasting]
    nodes = senders + network.receivers[links].tolist()
    return len(set(nodes)) == len(nodes)


def _has_the_radios(network, solution):
    used = np.zeros(network.node_count)
    for plan in solution:
        links = [link for link, _, _ in plan]
        used[list({*network.senders[links], *network.receivers[links]})] += 1
    return (used <= (1 if network.radios is None else network.radios)).all()


def _keeps_the_budgets(network, watts):
    for budget in network.power_budgets:
        by_node = watts.sum(axis=0) if budget.channel is None else watts[budget.channel]
        nodes = [network.ids.index(node) for node in budget.nodes]
        if by_node[nodes] @ budget.coefficients > budget.upper * (1 + 1e-12):
            return False
    return True


def _has_min_rates(network, entries, objective):
    if objective != "rate" or network.min_rates is None:
        return True
    totals = np.zeros(network.link_count)
    for link, _, rate in entries:
        totals[link] += rate
    return (totals * (1 + 1e-9) >= network.min_rates).all()
