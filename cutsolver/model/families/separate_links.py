"""Families of separate links under thresholds, each with a sender and a receiver of its own."""

from typing import Any

import numpy as np

from cutsolver.model.instance import Instance
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.errors import InputError

POWER_RULES = {"uniform": 0.0, "mean": 0.5, "linear": 1.0}
"""A link's power is its own path loss, raised to this exponent."""
_PAIR_RADIO: dict[str, Any] = {"noise": 0, "threshold": 2}
_EXPONENT = 2.5
"""Of the path loss, in Halldórsson and Mitra (2011)."""
_LEAST_INTERFERENCE = 1e-300
"""Absolute. It stands in for no interference, so that the SINR of a lone link can be computed."""
_DRAWS_PER_PLANTED_LINK = 2000


def pairs(links: int = 60, seed: int = 1, side: float = 450.0, power: str = "uniform") -> Instance:
    """Short links in a box, as in Halldórsson and Mitra."""
    senders, receivers = _short_links(np.random.default_rng((links, seed)), links, side)
    powers = _powers(senders, receivers, _EXPONENT, power)
    return _paired(
        senders, receivers, f"pairs-{links}-{seed}", powers, exponent=_EXPONENT, **_PAIR_RADIO
    )


def weighted_pairs(links: int = 60, seed: int = 1, side: float = 450.0) -> Instance:
    """Pairs with whole weights from 1 to 100."""
    random = np.random.default_rng((links, seed))
    senders, receivers = _short_links(random, links, side)
    fields = _PAIR_RADIO | {"exponent": _EXPONENT, "weights": random.integers(1, 101, links)}
    return _paired(senders, receivers, f"weighted-pairs-{links}-{seed}", np.ones(links), **fields)


def sparse(links: int = 200, seed: int = 1) -> Instance:
    """Pairs at a fixed density, whose interference fades fast."""
    senders, receivers = _short_links(
        np.random.default_rng((links, seed)), links, 45 * np.sqrt(links)
    )
    radio: dict[str, Any] = {"exponent": 4, "noise": 0, "threshold": 10}
    return _paired(senders, receivers, f"sparse-{links}-{seed}", np.ones(links), **radio)


def graph(links: int = 100, seed: int = 1, degree: float = 5.0) -> Instance:
    """Links that conflict along the edges of a random graph of a given mean degree."""
    faint = 1e-6  # The gain between two links that have no edge.
    edge_probability = degree / max(1, links - 1)
    draws = np.random.default_rng((links, seed)).random((links, links))
    edges = np.triu(draws < edge_probability, 1)
    gain = np.where(edges | edges.T | np.eye(links, dtype=bool), 1, faint)
    radio: dict[str, Any] = {"power": 1, "noise": 0.001, "threshold": 10}
    return Instance.from_link_gains(gain, rows="sender", name=f"graph-{links}-{seed}", **radio)


def planted(links: int = 61, planted: int = 31, seed: int = 1, power: str = "uniform") -> Instance:
    """A feasible set hidden among links with random gains (Halldórsson and Mitra, Figure 1)."""
    random = np.random.default_rng((links, seed, planted))
    core = _feasible_core(random, planted, links, power)
    gain = random.uniform(0, np.median(core.diagonal()), (links, links))
    gain[:planted, :planted] = core
    return _shuffled(random, gain, f"planted-{links}-{planted}-{seed}")


def copies(links: int = 61, planted: int = 31, seed: int = 1, power: str = "mean") -> Instance:
    """A feasible set and copies of its subsets (Halldórsson and Mitra, Figure 2)."""
    random = np.random.default_rng((links, seed, planted))
    core = _feasible_core(random, planted, links, power)
    rounds = [random.permutation(planted) for _ in range(links // planted + 1)]
    original = np.concatenate(rounds)[:links]
    return _shuffled(random, core[np.ix_(original, original)], f"copies-{links}-{planted}-{seed}")


def connections(
    links: int = 50, seed: int = 1, dmax: float = 10.0, side: float = 100.0
) -> Instance:
    """Links of length 1 to dmax in a square, as in the simulations of Andrews and Dinitz."""
    if dmax < 1:
        raise InputError(f"dmax must be at least 1, not {dmax:g}")
    random = np.random.default_rng((links, seed))
    senders = random.uniform(0, side, (links, 2))
    heading = random.normal(size=(links, 2))
    lengths = random.uniform(1, dmax, links)
    heading *= (lengths / np.linalg.norm(heading, axis=1))[:, None]
    radio: dict[str, Any] = {"exponent": 2.3, "reference_distance": 1, "noise": 0, "threshold": 0.5}
    return _paired(
        senders, senders + heading, f"connections-{links}-{seed}", np.ones(links), **radio
    )


def demands(
    links: int = 20,
    seed: int = 1,
    area: float | None = None,
    mean_demand: float = 0.5,
    power: str = "uniform",
) -> Instance:
    """Links no longer than 1 with random demands, as in Prabh. The area defaults to 2.5 a link."""
    random = np.random.default_rng((links, seed))
    side = np.sqrt(area or 2.5 * links)
    senders = random.uniform(0, side, (links, 2))
    receivers = senders.copy()
    redraw = np.ones(links, bool)
    while redraw.any():
        low = np.maximum(senders[redraw] - 1, 0)
        high = np.minimum(senders[redraw] + 1, side)
        receivers[redraw] = random.uniform(low, high)
        redraw = np.linalg.norm(receivers - senders, axis=1) > 1
    # Uniform power is the paper's threshold * (noise + longest length ^ exponent).
    powers = _powers(senders, receivers, 3, power) * (1.01 if power == "uniform" else 1)
    wanted = random.uniform(min(0.01, mean_demand), 2 * mean_demand, links)
    radio: dict[str, Any] = {"exponent": 3, "noise": 0.01, "threshold": 1, "demands": wanted}
    return _paired(senders, receivers, f"demands-{links}-{seed}", powers, **radio)


def _short_links(random: np.random.Generator, count: int, side: float) -> tuple[Floats, Floats]:
    senders = random.uniform(0, side, (count, 2))
    return senders, senders + random.uniform(-20, 20, (count, 2))


def _powers(senders: Floats, receivers: Floats, exponent: float, rule: str) -> Floats:
    return np.linalg.norm(receivers - senders, axis=1) ** (exponent * POWER_RULES[rule])


def _paired(
    senders: Floats, receivers: Floats, name: str, powers: Floats, **fields: Any
) -> Instance:
    """The network of the links between these positions, from s0 to r0, s1 to r1, and so on."""
    sender_ids = [f"s{link}" for link in range(len(senders))]
    receiver_ids = [f"r{link}" for link in range(len(senders))]
    return Instance(
        ids=sender_ids + receiver_ids,
        positions=np.vstack((senders, receivers)),
        links=zip(sender_ids, receiver_ids, strict=True),
        power=np.tile(powers, 2),
        name=name,
        **fields,
    )


def _feasible_core(random: np.random.Generator, size: int, links: int, rule: str) -> Floats:
    """The powers received within a random feasible set of short links, at [sender, receiver].

    Links are drawn one at a time, and each is kept if all still have some SINR to spare.
    """
    if size > links:
        raise InputError(f"planted must be at most the {links} links, not {size}")
    side = 450 * max(1.0, size / 50)
    senders = np.empty((size, 2))
    receivers = np.empty((size, 2))
    powers = np.empty(size)
    heard = np.empty((size, size))
    kept = 0
    for _ in range(_DRAWS_PER_PLANTED_LINK * size):
        sender, receiver = _short_links(random, 1, side)
        senders[kept] = sender[0]
        receivers[kept] = receiver[0]
        powers[kept] = _powers(sender, receiver, _EXPONENT, rule)[0]
        trial = slice(kept + 1)
        to_the_others = np.linalg.norm(receivers[trial] - sender, axis=1)
        from_the_others = np.linalg.norm(senders[trial] - receiver, axis=1)
        heard[kept, trial] = powers[kept] * to_the_others**-_EXPONENT
        heard[trial, kept] = powers[trial] * from_the_others**-_EXPONENT

        signal = heard[trial, trial].diagonal()
        interference = np.maximum(heard[trial, trial].sum(axis=0) - signal, _LEAST_INTERFERENCE)
        # An early link with no room to spare would block every later one.
        needed = _PAIR_RADIO["threshold"] * np.sqrt(size / (kept + 1))
        if (signal / interference).min() >= needed:
            kept += 1
        if kept == size:
            return heard
    raise InputError(f"found no feasible set of {size} links to plant; try fewer, or another seed")


def _shuffled(random: np.random.Generator, gain: Floats, name: str) -> Instance:
    order = random.permutation(len(gain))
    shuffled = gain[np.ix_(order, order)]
    return Instance.from_link_gains(shuffled, rows="sender", power=1, name=name, **_PAIR_RADIO)
