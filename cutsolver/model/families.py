"""Seeded families of instances. The same family, size and seed always give the same network."""

import inspect
from collections.abc import Callable
from typing import Any, Unpack

import numpy as np

from cutsolver.model.instance import Instance
from cutsolver.model.keywords import FamilyKeywords
from cutsolver.model.network.channels import require_room_for
from cutsolver.model.network.facts import in_linear_units
from cutsolver.model.network.gains import LIGHT_SPEED, PathLoss, path_gains
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.public import Placeholder, public, spelt_out
from cutsolver.runtime.arguments.validation import choose
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.constants import MAX_NODES
from cutsolver.runtime.errors import InputError, unknown

_MESH_RADIO: dict[str, Any] = {"power": 0.01, "noise": 1e-13, "threshold": 10}
_PAIR_RADIO: dict[str, Any] = {"noise": 0, "threshold": 2}
_WIFI_STEPS = {13.9: 8.6, 13.94: 17.2, 13.95: 25.8, 13.97: 34.4, 14.44: 51.6, 18.7: 68.8}
_WIFI_STEPS |= {20.03: 77.4, 21.38: 86, 25.1: 103.2, 26.62: 114.7, 33.08: 129, 35.04: 143.2}
"""From dB to Mb/s."""
_POWER_EXPONENTS = {"uniform": 0.0, "mean": 0.5, "linear": 1.0}
_LEAST_INTERFERENCE = 1e-300
"""Absolute. It stands in for no interference, so that the SINR of a lone link can be computed."""


def mesh(nodes: int = 50, seed: int = 1, side: float = 10_000.0) -> Instance:
    """Uniform nodes in a square, with the radio of Capone et al."""
    return _mesh(_random(nodes, seed), nodes, side, f"mesh-{nodes}-{seed}")


def weighted(nodes: int = 50, seed: int = 1, side: float = 10_000.0) -> Instance:
    """A mesh with whole weights from 1 to 100."""
    random = _random(nodes, seed)
    network = _mesh(random, nodes, side, f"weighted-{nodes}-{seed}")
    return network.with_weights(random.integers(1, 101, network.link_count))


def shadowed(
    nodes: int = 50, seed: int = 1, side: float = 10_000.0, sigma_db: float = 6.0
) -> Instance:
    """A mesh under independent log-normal shadowing, with its positions hidden."""
    random = _random(nodes, seed)
    gain = _mesh(random, nodes, side, "").gain
    gain = gain * 10 ** (random.normal(0, min(sigma_db, 300), gain.shape) / 10)
    name = f"shadowed-{nodes}-{seed}"
    return Instance.from_gain_matrix(gain, rows="sender", name=name, **_MESH_RADIO)


def pairs(links: int = 60, seed: int = 1, side: float = 450.0, power: str = "uniform") -> Instance:
    """Short links in a box, as in Halldórsson and Mitra."""
    senders, receivers = _short_links(_random(links, seed), links, side)
    powers = _powers(senders, receivers, 2.5, power)
    return _paired(senders, receivers, f"pairs-{links}-{seed}", powers, exponent=2.5, **_PAIR_RADIO)


def planted(links: int = 61, planted: int = 31, seed: int = 1, power: str = "uniform") -> Instance:
    """A feasible set hidden among links with random gains (Halldórsson and Mitra, Figure 1)."""
    random = _random(links, seed, planted)
    core = _feasible_core(random, planted, links, power)
    gain = random.uniform(0, np.median(core.diagonal()), (links, links))
    gain[:planted, :planted] = core
    return _shuffled(random, gain, f"planted-{links}-{planted}-{seed}")


def copies(links: int = 61, planted: int = 31, seed: int = 1, power: str = "mean") -> Instance:
    """A feasible set and copies of its subsets (Halldórsson and Mitra, Figure 2)."""
    random = _random(links, seed, planted)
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
    random = _random(links, seed)
    senders, heading = random.uniform(0, side, (links, 2)), random.normal(size=(links, 2))
    heading *= (random.uniform(1, dmax, links) / np.linalg.norm(heading, axis=1))[:, None]
    radio: dict[str, Any] = {"exponent": 2.3, "reference_distance": 1, "noise": 0, "threshold": 0.5}
    return _paired(
        senders, senders + heading, f"connections-{links}-{seed}", np.ones(links), **radio
    )


def packing(nodes: int = 20, seed: int = 1, density: float = 1.0) -> Instance:
    """Uniform nodes at a given density, with no links, as in Jagannath et al."""
    positions = _random(nodes, seed).uniform(0, np.sqrt(nodes / density), (nodes, 2))
    return Instance.from_positions(positions, exponent=3, power=1, name=f"packing-{nodes}-{seed}")


def demands(
    links: int = 20,
    seed: int = 1,
    area: float | None = None,
    mean_demand: float = 0.5,
    power: str = "uniform",
) -> Instance:
    """Links no longer than 1 with random demands, as in Prabh. The area defaults to 2.5 a link."""
    random, side = _random(links, seed), np.sqrt(area or 2.5 * links)
    senders = random.uniform(0, side, (links, 2))
    receivers, redraw = senders.copy(), np.ones(links, bool)
    while redraw.any():
        near = np.maximum(senders[redraw] - 1, 0), np.minimum(senders[redraw] + 1, side)
        receivers[redraw] = random.uniform(*near)
        redraw = np.linalg.norm(receivers - senders, axis=1) > 1
    # Uniform power is the paper's threshold * (noise + longest length ^ exponent).
    powers = _powers(senders, receivers, 3, power) * (1.01 if power == "uniform" else 1)
    wanted = random.uniform(min(0.01, mean_demand), 2 * mean_demand, links)
    radio: dict[str, Any] = {"exponent": 3, "noise": 0.01, "threshold": 1, "demands": wanted}
    return _paired(senders, receivers, f"demands-{links}-{seed}", powers, **radio)


def d2d(links: int = 50, seed: int = 1, side: float | None = None) -> Instance:
    """Device-to-device links for the sum-rate, as in Cui, Shen and Yu. 50 take a side of 500 m."""
    random, side = _random(links, seed), side or 500 * np.sqrt(links / 50)
    if side < 10:
        raise InputError(f"side must be at least 10 m, not {side:g}")
    senders = random.uniform(0, side, (links, 2))
    receivers, redraw = senders.copy(), np.ones(links, bool)
    while count := np.count_nonzero(redraw):
        length, angle = random.uniform(2, 65, count), random.uniform(0, 2 * np.pi, count)
        receivers[redraw] = senders[redraw] + (length * (np.cos(angle), np.sin(angle))).T
        redraw[:] = ((receivers < 0) | (receivers > side)).any(axis=1)
    # ITU-1411 at 2.4 GHz, with antennas at 1.5 m. A link's own antennas add 2.5 dB.
    wavelength, height = LIGHT_SPEED / 2.4e9, 1.5
    reach = np.linalg.norm(senders[:, None] - receivers, axis=2) / (4 * height**2 / wavelength)
    at_the_breakpoint = abs(20 * np.log10(wavelength**2 / (8 * np.pi * height**2))) + 6
    loss = at_the_breakpoint + np.where(reach > 1, 40, 20) * np.log10(reach) - 2.5 * np.eye(links)
    return Instance.from_link_gains(
        10 ** (-loss / 10),
        rows="sender",
        positions=np.vstack((senders, receivers)),
        power=10,
        noise=10 ** (-19.9) * 5e6,
        snr_gap=10**0.6,
        name=f"d2d-{links}-{seed}",
    )


def subbands(
    links: int = 50, seed: int = 1, channels: int = 4, side: float | None = None
) -> Instance:
    """Device-to-device links, with independent Rayleigh fading on each channel."""
    require_room_for(channels, 2 * links)
    flat = d2d(links, seed, side)
    fading = _random(links, seed, channels).exponential(size=(channels, links, links))
    return Instance.from_link_gains(
        flat.gain[:links, links:] * fading,
        rows="sender",
        positions=flat.positions,
        power=flat.power[0],
        noise=flat.noise[0],
        snr_gap=flat.snr_gap,
        name=f"subbands-{links}x{channels}-{seed}",
    )


def vehicles(links: int = 16, seed: int = 1, channels: int = 4) -> Instance:
    """Spectrum sharing on a road grid, after Liang, Ye and Li (2019). The uplinks come first.

    Each channel has an uplink to the base station, which is always on at 23 dBm. `links` counts the
    short links between vehicles, which each choose a channel, and 23, 10 or 5 dBm.
    """
    count, random = channels + links, _random(links, seed, channels)
    require_room_for(channels, 2 * count)
    along = np.eye(2)[random.integers(2, size=count)]
    senders = along * random.uniform(0, 500, (count, 1)) + along[:, ::-1] * 125 * random.integers(
        5, size=(count, 1)
    )
    receivers = senders + along * random.uniform(10, 50, (count, 1)) + along[:, ::-1] * 3.5
    receivers[:channels] = 240
    distance = np.maximum(np.linalg.norm(senders[:, None] - receivers, axis=2), 3)
    # 3GPP TR 36.885 at 2 GHz, by distance alone, with the antennas' gains and the noise figures.
    loss = 44.2 + 40 * np.log10(distance / 4.7) - 6 + 9 + random.normal(0, 3, distance.shape)
    uplink = 128.1 + 37.6 * np.log10(np.hypot(distance, 23.5) / 1000) - 11 + 5
    loss[:, :channels] = uplink[:, :1] + random.normal(0, 8, (count, 1))
    return Instance.from_link_gains(
        10 ** (-loss / 10) * random.exponential(size=(channels, count, count)),
        rows="sender",
        positions=np.vstack((senders, receivers)),
        power_dbm=23,
        noise_dbm=-114,
        power_levels_dbm=[[23]] * channels + [[23, 10, 5]] * links,
        required=np.arange(count) < channels,
        channel=[*range(channels), *[None] * links],
        name=f"vehicles-{links}x{channels}-{seed}",
    )


def gaussian(
    links: int = 10, seed: int = 1, noise: float = 1.0, weights: str = "equal"
) -> Instance:
    """Every gain is exponential with mean 1, as in Sun et al., "Learning to Optimize"."""
    random = _random(links, seed)
    gain, drawn = random.exponential(size=(links, links)), random.random(links)
    return Instance.from_link_gains(
        gain,
        rows="sender",
        power=1,
        noise=noise,
        weights=drawn if weights == "uniform" else 1,
        name=f"gaussian-{links}-{seed}",
    )


def adhoc(links: int = 20, seed: int = 1) -> Instance:
    """Short links under path loss and Rayleigh fading, as in Chowdhury et al."""
    random = _random(links, seed)
    senders = random.uniform(-links, links, (links, 2))
    receivers = senders + random.uniform(-links / 4, links / 4, (links, 2))
    distance = np.linalg.norm(senders[:, None] - receivers, axis=2)
    return Instance.from_link_gains(
        (distance**-2.2 * random.rayleigh(size=(links, links))) ** 2,
        rows="sender",
        positions=np.vstack((senders, receivers)),
        power=1,
        noise=10**-9.1,
        name=f"adhoc-{links}-{seed}",
    )


def rooms(access_points: int = 9, seed: int = 1) -> Instance:
    """Wi-Fi in a grid of 10 m rooms, each with an access point and four stations."""
    validation.limit_nodes(5 * access_points)
    room = np.repeat(np.arange(access_points), 5)
    corners = np.column_stack(np.divmod(room, int(np.ceil(np.sqrt(access_points)))))
    positions = 10 * (corners + _random(access_points, seed).random(corners.shape))
    # The residential model of IEEE 802.11ax, as the mapc-optimal package has it.
    law = PathLoss(2, reference_distance=1, loss_at_1m_db=46.7, breakpoint=10, far_exponent=3.5)
    ids = [f"ap{n // 5}" if n % 5 == 0 else f"sta{n // 5}-{n % 5}" for n in range(len(room))]
    walls = sum(np.abs(axis[:, None] - axis) for axis in corners.T)
    return Instance.from_gain_matrix(
        path_gains(positions, law, ids) * 10 ** (-0.7 * walls),
        rows="sender",
        ids=ids,
        positions=positions,
        links=[(ids[n - n % 5], ids[n]) for n in range(len(ids)) if n % 5],
        power=0.1,
        min_power=0.01,
        noise=10 ** (-12.397),
        rate_table=[{"threshold_db": db, "rate": rate} for db, rate in _WIFI_STEPS.items()],
        name=f"rooms-{access_points}-{seed}",
    )


def queues(nodes: int = 50, seed: int = 1, side: float = 10_000.0) -> Instance:
    """A mesh with geometric weights of mean 50, as queue lengths are."""
    random = _random(nodes, seed)
    network = _mesh(random, nodes, side, f"queues-{nodes}-{seed}")
    return network.with_weights(random.geometric(1 / 50, network.link_count))


def weighted_pairs(links: int = 60, seed: int = 1, side: float = 450.0) -> Instance:
    """Pairs with whole weights from 1 to 100."""
    senders, receivers = _short_links(random := _random(links, seed), links, side)
    fields = _PAIR_RADIO | {"exponent": 2.5, "weights": random.integers(1, 101, links)}
    return _paired(senders, receivers, f"weighted-pairs-{links}-{seed}", np.ones(links), **fields)


def sparse(links: int = 200, seed: int = 1) -> Instance:
    """Pairs at a fixed density, whose interference fades fast."""
    senders, receivers = _short_links(_random(links, seed), links, 45 * np.sqrt(links))
    radio: dict[str, Any] = {"exponent": 4, "noise": 0, "threshold": 10}
    return _paired(senders, receivers, f"sparse-{links}-{seed}", np.ones(links), **radio)


def graph(links: int = 100, seed: int = 1, degree: float = 5.0) -> Instance:
    """Links that conflict along the edges of a random graph of a given mean degree."""
    edges = np.triu(_random(links, seed).random((links, links)) < degree / max(1, links - 1), 1)
    gain = np.where(edges | edges.T | np.eye(links, dtype=bool), 1, 1e-6)
    radio: dict[str, Any] = {"power": 1, "noise": 0.001, "threshold": 10}
    return Instance.from_link_gains(gain, rows="sender", name=f"graph-{links}-{seed}", **radio)


def lattice(nodes: int = 100) -> Instance:
    """A square grid at 100 m, filled row by row."""
    positions = 100 * np.column_stack(np.divmod(np.arange(nodes), int(np.ceil(np.sqrt(nodes)))))
    radio: dict[str, Any] = _MESH_RADIO | {"noise": 5e-10}
    return Instance.from_positions(positions, exponent=3, name=f"lattice-{nodes}", **radio)


def spread(nodes: int = 50, seed: int = 1, side: float = 10_000.0) -> Instance:
    """A mesh with spread-spectrum radios, whose threshold is under 1."""
    positions = _random(nodes, seed).uniform(0, side, (nodes, 2))
    radio: dict[str, Any] = _MESH_RADIO | {"noise": 1e-12, "threshold": 0.25}
    return Instance.from_positions(positions, exponent=3, name=f"spread-{nodes}-{seed}", **radio)


_BY_FAMILY = Placeholder("by family")
FAMILIES: dict[str, Callable[..., Instance]] = {
    family.__name__.replace("_", "-"): family
    for family in (
        *(mesh, weighted, queues, shadowed, spread, lattice, pairs, weighted_pairs, sparse, graph),
        *(planted, copies, connections, packing, demands, d2d, subbands, gaussian, adhoc, rooms),
        vehicles,
    )
}


@public
@spelt_out(otherwise=_BY_FAMILY)
def generate(family: str, **parameters: Unpack[FamilyKeywords]) -> Instance:
    """A seeded instance, such as `generate("mesh", nodes=80, seed=3)`.

    docs/solving.md lists the families, and `cutsolver generate FAMILY --help` each one's keywords.
    """
    make = FAMILIES[choose("family", family, FAMILIES)]
    known = inspect.signature(make).parameters
    given = {name: value for name, value in parameters.items() if value is not _BY_FAMILY}
    if "noise" in known:
        given = in_linear_units(given)
    for name, value in given.items():
        if name not in known:
            raise unknown(f"parameter of {family}", name, known)
        if name == "power":
            choose("power", value, _POWER_EXPONENTS)
        elif name == "weights":
            choose("weights", value, ("equal", "uniform"))
        elif name == "seed":
            validation.whole(value, name)
        elif known[name].annotation is int:
            validation.whole(value, name, 1, MAX_NODES if name == "nodes" else MAX_NODES // 2)
        else:
            validation.number(value, name, positive=name != "sigma_db")
    return make(**given)


def _random(*seeds: int) -> np.random.Generator:
    return np.random.default_rng(seeds)


def _mesh(random: np.random.Generator, nodes: int, side: float, name: str) -> Instance:
    positions = random.uniform(0, side, (nodes, 2))
    return Instance.from_positions(positions, exponent=3, name=name, **_MESH_RADIO)


def _short_links(random: np.random.Generator, count: int, side: float) -> tuple[Floats, Floats]:
    senders = random.uniform(0, side, (count, 2))
    return senders, senders + random.uniform(-20, 20, (count, 2))


def _powers(senders: Floats, receivers: Floats, exponent: float, rule: str) -> Floats:
    return np.linalg.norm(receivers - senders, axis=1) ** (exponent * _POWER_EXPONENTS[rule])


def _paired(
    senders: Floats, receivers: Floats, name: str, powers: Floats, **fields: Any
) -> Instance:
    ends = [[f"{end}{link}" for link in range(len(senders))] for end in "sr"]
    return Instance(
        ids=ends[0] + ends[1],
        positions=np.vstack((senders, receivers)),
        links=zip(*ends, strict=True),
        power=np.tile(powers, 2),
        name=name,
        **fields,
    )


def _feasible_core(random: np.random.Generator, size: int, links: int, rule: str) -> Floats:
    """The powers received within a random feasible set of short links, by sender and receiver."""
    if size > links:
        raise InputError(f"planted must be at most the {links} links, not {size}")
    side, heard = 450 * max(1.0, size / 50), np.empty((size, size))
    ends, powers, count = np.empty((2, size, 2)), np.empty(size), 0
    for _ in range(2000 * size):
        sender, receiver = _short_links(random, 1, side)
        ends[:, count], powers[count] = (*sender, *receiver), *_powers(sender, receiver, 2.5, rule)
        upto = slice(count + 1)
        heard[count, upto] = powers[count] * np.linalg.norm(ends[1, upto] - sender, axis=1) ** -2.5
        heard[upto, count] = powers[upto] * np.linalg.norm(ends[0, upto] - receiver, axis=1) ** -2.5
        signal = heard[upto, upto].diagonal()
        sinr = signal / np.maximum(heard[upto, upto].sum(axis=0) - signal, _LEAST_INTERFERENCE)
        # An early link with no room to spare would block every later one.
        count += int(sinr.min() >= _PAIR_RADIO["threshold"] * np.sqrt(size / (count + 1)))
        if count == size:
            return heard
    raise InputError(f"found no feasible set of {size} links to plant; try fewer, or another seed")


def _shuffled(random: np.random.Generator, gain: Floats, name: str) -> Instance:
    order = random.permutation(len(gain))
    shuffled = gain[np.ix_(order, order)]
    return Instance.from_link_gains(shuffled, rows="sender", power=1, name=name, **_PAIR_RADIO)
