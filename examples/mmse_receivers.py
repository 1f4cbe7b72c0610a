"""The best sum-rate when each receiver has two antennas and an MMSE filter."""

import numba
import numpy as np

import cutsolver

NOISE = 0.1


def network(links, seed=0):
    """Links with random complex channels, each stronger to its own receiver than to the others."""
    random = np.random.default_rng(seed)
    h = random.normal(size=(links, links, 2)) + 1j * random.normal(size=(links, links, 2))
    h *= np.where(np.eye(links), 0.7, 0.3)[:, :, None]  # At [receiver, sender, antenna].

    @numba.njit
    def sinr(on):
        """For each of the links `on`, h* C^-1 h, where h = (u, v) is its channel."""
        result = np.empty(len(on))
        for place, link in enumerate(on):
            # C = [[a, b], [b*, d]] is the covariance of noise and interference.
            a = d = NOISE
            b = 0j
            for other in on:
                if other != link:
                    u, v = h[link, other]
                    a += abs(u) ** 2
                    b += u * v.conjugate()
                    d += abs(v) ** 2
            u, v = h[link, link]
            cross = 2 * (u.conjugate() * b * v).real
            determinant = a * d - abs(b) ** 2
            result[place] = (d * abs(u) ** 2 + a * abs(v) ** 2 - cross) / determinant
        return result

    return cutsolver.Instance.from_sinr_function(sinr, links)


if __name__ == "__main__":
    result = cutsolver.solve(network(12), objective="rate")
    print(result.status, round(result.lower_bound, 3), "bit/s/Hz on", len(result.links), "links")
