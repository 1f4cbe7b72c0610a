"""The best subset of a few links, for many matrices in one call."""

import math

from cutsolver.support.arrays import Bools, Floats, Ints
from cutsolver.support.jit import kernel, step


@step
def _plus(value: float, weight: float, ratio: float, snr_gap: float, equal: bool) -> float:
    """Equal weights need no logarithms: the value is then the product of all 1 + SINR, less 1."""
    if not snr_gap:
        return value + weight
    return value + (1 + value) * ratio if equal else value + weight * math.log1p(ratio)


@kernel
def best_subsets(
    heard: Floats, noise: Floats, budget: Floats, weight: Floats, snr_gap: float,
    interference: Floats, chosen: Ints, active: Bools, best: Floats,
) -> None:  # fmt: skip
    """Depth first. A link bears noise and interference up to its budget; a gap of 0 means no rates.

    A further sender never raises a link's worth, so a set and all that may follow it are worth at
    most what each of them has beside that set alone.
    """
    size = noise.shape[1]
    for matrix in range(len(noise)):
        power, bears, weights = heard[matrix], budget[matrix], weight[matrix]
        equal, gap = True, snr_gap or 1.0
        for link in range(size):
            interference[0, link] = noise[matrix, link]
            equal &= weights[link] == weights[0]
        depth, link = 0, 0
        while depth or link < size:
            if link == size:
                depth -= 1
                link = chosen[depth] + 1
                continue
            chosen[depth] = link
            felt, value = interference[depth + 1], 0.0
            for other in range(size):
                felt[other] = interference[depth, other] + (
                    power[link, other] if other != link else 0.0
                )
            for member in chosen[: depth + 1]:
                ratio = power[member, member] / (felt[member] * gap)
                value = _plus(value, weights[member], ratio, snr_gap, equal)
                if felt[member] > bears[member]:
                    value = -math.inf
                    break
            if value > best[matrix]:
                best[matrix] = value
                for other in range(size):
                    active[matrix, other] = False
                for member in chosen[: depth + 1]:
                    active[matrix, member] = True
            link += 1
            for later in range(link, size if value >= 0 else 0):
                if felt[later] <= bears[later]:
                    ratio = power[later, later] / (felt[later] * gap)
                    value = _plus(value, weights[later], ratio, snr_gap, equal)
                    if value > best[matrix]:
                        depth += 1
                        break
        if snr_gap:
            nats = weights[0] * math.log1p(best[matrix]) if equal else best[matrix]
            best[matrix] = nats / math.log(2)
