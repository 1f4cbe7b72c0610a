import csv
from pathlib import Path

import numpy as np

import cutsolver

RADIO = {"power": 1, "noise": 1e-9, "threshold": 2}


STACK = {"rows": "sender", "values": "linear", "over": "links", **RADIO}


def stack(count, links=12):
    networks = (cutsolver.generate("pairs", links=links, side=120, seed=s) for s in range(count))
    return np.array([network.gain[:links, links:] for network in networks])


def undisturbed(matrices):
    labels = np.zeros(matrices.shape[:2], int)
    for row, matrix in zip(labels, matrices, strict=True):
        result = cutsolver.solve(cutsolver.Instance.from_link_gains(matrix, rows="sender", **RADIO))
        row[[link.index for link in result.links]] = 1
    return labels


def journal(folder):
    path = Path(folder, "jobs.jsonl")
    return path.read_text().splitlines() if path.exists() else []


def results(folder):
    with open(Path(folder, "results.csv"), newline="") as file:
        return list(csv.DictReader(file))


def assert_undisturbed(folder, matrices):
    expected = undisturbed(matrices)
    rows = [(row["instance"], row["status"], int(row["lower_bound"])) for row in results(folder)]
    assert rows == [
        (f"stack[{i}]", "optimal", total) for i, total in enumerate(expected.sum(axis=1))
    ]
    np.testing.assert_array_equal(np.load(Path(folder, "labels.npy")), expected)
