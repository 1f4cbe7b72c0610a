"""Receivers that decode stronger signals first and subtract them (Yuan et al., 2013)."""

import numba
import numpy as np

import cutsolver

THRESHOLD = 0.5
NOISE = 1e-7


def network(links, seed=0):
    """Random links in a square, with a path-loss exponent of 4."""
    random = np.random.default_rng(seed)
    senders = random.uniform(0, 50, (links, 2))
    receivers = senders + random.uniform(-15, 15, (links, 2))
    heard = np.linalg.norm(receivers[:, None] - senders, axis=2) ** -4.0  # At [receiver, sender].
    weakest_first = heard.argsort(axis=1)

    @numba.njit
    def sinr(on):
        """For each of the links `on`, its SINR; or 0 if a stronger signal cannot be decoded."""
        result = np.empty(len(on))
        sending = np.zeros(links, np.bool_)
        sending[on] = True
        for place, link in enumerate(on):
            signal = heard[link, link]
            weaker = NOISE  # Each signal is decoded against the noise and the weaker signals.
            for other in weakest_first[link]:
                if not sending[other]:
                    continue
                if other == link:
                    result[place] = signal / weaker
                elif signal < heard[link, other] < THRESHOLD * weaker:
                    result[place] = 0
                weaker += heard[link, other]
        return result

    return cutsolver.Instance.from_sinr_function(sinr, links, threshold=THRESHOLD)


if __name__ == "__main__":
    result = cutsolver.solve(network(20))
    print(result.status, result.lower_bound, "links;", result.statistics["function_calls"], "calls")
