"""solve_many against a loop over solve and against NumPy, and the heuristics beside the optimum."""

import argparse
import resource
import time

import common
import numpy as np

import cutsolver

RADIO = {"rows": "sender", "power": 1, "noise": 0.01}


def enumerated(gains: np.ndarray) -> np.ndarray:
    size = gains.shape[1]
    masks = (np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(float)
    best = []
    for block in np.array_split(gains, len(gains) // 20):
        signal = np.diagonal(block, axis1=1, axis2=2)[:, None] * masks
        floor = masks @ (block * (1 - np.eye(size))) + RADIO["noise"]
        best.append(np.log2(1 + signal / floor).sum(axis=2).max(axis=1))
    return np.concatenate(best)


def small() -> None:
    common.header("own gain", "solve_many (us)", "NumPy (us)", "loop over solve (us)")
    for boost in (1, 10, 100):
        gains = np.random.default_rng(101).exponential(size=(10_000, 10, 10)) * (
            1 + (boost - 1) * np.eye(10)
        )
        cutsolver.solve_many(gains[:9], objective="rate", **RADIO)
        times = [time.perf_counter()]
        ours = cutsolver.solve_many(gains, objective="rate", **RADIO).lower_bound
        times.append(time.perf_counter())
        assert np.allclose(ours, enumerated(gains), rtol=1e-12)
        times.append(time.perf_counter())
        for gain in gains[:200]:
            cutsolver.solve(cutsolver.Instance.from_link_gains(gain, **RADIO), objective="rate")
        times.append(time.perf_counter())
        common.row(boost, *(f"{each:.0f}" for each in np.diff(times) * 1e6 / [10_000, 10_000, 200]))


def large(count: int) -> None:
    networks = [common.generate("d2d", 50, 101 + seed) for seed in range(count)]
    gains, first = np.array([n.gain[np.ix_(n.senders, n.receivers)] for n in networks]), networks[0]
    radio = {"power": first.power[0], "noise": first.noise[-1], "snr_gap": first.snr_gap}
    common.header("method", "proved", "seconds", "mean ratio", "worst ratio", "most MB")
    for method in ("auto", "fplinq", "greedy"):
        start = time.perf_counter()
        labels = cutsolver.solve_many(
            gains, method, rows="sender", objective="rate", threads=2, **radio
        )
        seconds = common.seconds(time.perf_counter() - start)
        if method == "auto":
            optima = labels.upper_bound
        ratios = labels.lower_bound / optima
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        common.row(
            method,
            labels.proved.sum(),
            seconds,
            f"{ratios.mean():.4f}",
            f"{ratios.min():.4f}",
            memory,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--networks", type=int, default=1000)
    count = parser.parse_args().networks
    common.begin()
    small()
    if count:
        large(count)


if __name__ == "__main__":
    main()
