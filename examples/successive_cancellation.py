"""Receivers that decode stronger signals first and subtract them (Yuan et al., 2013)."""

import numba
import numpy as np

import cutsolver

THRESHOLD, NOISE = 0.5, 1e-7


def network(links, seed=0):
    random = np.random.default_rng(seed)
    senders = random.uniform(0, 50, (links, 2))
    receivers = senders + random.uniform(-15, 15, (links, 2))
    heard = np.linalg.norm(receivers[:, None] - senders, axis=2) ** -4.0
    weakest_first = heard.argsort(axis=1)

    @numba.njit
    def sinr(on):
        result, sending = np.empty(len(on)), np.zeros(links, np.bool_)
        sending[on] = True
        for place, link in enumerate(on):
            left = NOISE  # Each signal is decoded against the noise and the weaker signals.
            for other in weakest_first[link]:
                if other == link:
                    result[place] = heard[link, link] / left
                elif sending[other] and heard[link, link] < heard[link, other] < THRESHOLD * left:
                    result[place] = 0
                left += sending[other] * heard[link, other]
        return result

    return cutsolver.Instance.from_sinr_function(sinr, links, threshold=THRESHOLD)


if __name__ == "__main__":
    result = cutsolver.solve(network(20))
    print(result.status, result.lower_bound, "links;", result.statistics["function_calls"], "calls")
