"""Families of meshes, in which every pair of nodes that works alone is a link."""

from typing import Any

import numpy as np

from cutsolver.model.instance import Instance

_MESH_RADIO: dict[str, Any] = {"power": 0.01, "noise": 1e-13, "threshold": 10}


def mesh(nodes: int = 50, seed: int = 1, side: float = 10_000.0) -> Instance:
    """Uniform nodes in a square, with the radio of Capone et al."""
    return _mesh(np.random.default_rng((nodes, seed)), nodes, side, f"mesh-{nodes}-{seed}")


def weighted(nodes: int = 50, seed: int = 1, side: float = 10_000.0) -> Instance:
    """A mesh with whole weights from 1 to 100."""
    random = np.random.default_rng((nodes, seed))
    network = _mesh(random, nodes, side, f"weighted-{nodes}-{seed}")
    return network.with_weights(random.integers(1, 101, network.link_count))


def queues(nodes: int = 50, seed: int = 1, side: float = 10_000.0) -> Instance:
    """A mesh with geometric weights of mean 50, as queue lengths are."""
    random = np.random.default_rng((nodes, seed))
    network = _mesh(random, nodes, side, f"queues-{nodes}-{seed}")
    return network.with_weights(random.geometric(1 / 50, network.link_count))


def shadowed(
    nodes: int = 50, seed: int = 1, side: float = 10_000.0, sigma_db: float = 6.0
) -> Instance:
    """A mesh under independent log-normal shadowing, with its positions hidden."""
    random = np.random.default_rng((nodes, seed))
    gain = _mesh(random, nodes, side, "").gain
    gain = gain * 10 ** (random.normal(0, min(sigma_db, 300), gain.shape) / 10)
    name = f"shadowed-{nodes}-{seed}"
    return Instance.from_gain_matrix(gain, rows="sender", name=name, **_MESH_RADIO)


def spread(nodes: int = 50, seed: int = 1, side: float = 10_000.0) -> Instance:
    """A mesh with spread-spectrum radios, whose threshold is under 1."""
    positions = np.random.default_rng((nodes, seed)).uniform(0, side, (nodes, 2))
    radio: dict[str, Any] = _MESH_RADIO | {"noise": 1e-12, "threshold": 0.25}
    return Instance.from_positions(positions, exponent=3, name=f"spread-{nodes}-{seed}", **radio)


def lattice(nodes: int = 100) -> Instance:
    """A square grid at 100 m, filled row by row."""
    positions = 100 * np.column_stack(np.divmod(np.arange(nodes), int(np.ceil(np.sqrt(nodes)))))
    radio: dict[str, Any] = _MESH_RADIO | {"noise": 5e-10}
    return Instance.from_positions(positions, exponent=3, name=f"lattice-{nodes}", **radio)


def packing(nodes: int = 20, seed: int = 1, density: float = 1.0) -> Instance:
    """Uniform nodes at a given density, with no links, as in Jagannath et al."""
    positions = np.random.default_rng((nodes, seed)).uniform(
        0, np.sqrt(nodes / density), (nodes, 2)
    )
    return Instance.from_positions(positions, exponent=3, power=1, name=f"packing-{nodes}-{seed}")


def _mesh(random: np.random.Generator, nodes: int, side: float, name: str) -> Instance:
    positions = random.uniform(0, side, (nodes, 2))
    return Instance.from_positions(positions, exponent=3, name=name, **_MESH_RADIO)
