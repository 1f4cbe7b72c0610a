"""Whether powers exist under which a set of links works, and the least such powers.

Let q be each link's power as a *share* of its cap. All links meet their thresholds if and only if

    q >= F q + u.

The *coupling* F[i, j] is link i's threshold times what it hears of link j, over its own signal,
with both at their caps. The *noise* u[i] is its threshold times its noise, over that signal. If the
spectral radius of F is under 1, the least solution is (I - F)^-1 u, and the set is feasible if no
share of that exceeds 1. No other solution takes less of a power budget, so the set is feasible
under budgets if that one keeps them. The rest of this module deals with minimum powers, links
without noise, and rounding. No powers are returned at which the verifier finds a link failing.
"""

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.instance import Instance
from cutsolver.model.link_budgets import usage_at_caps
from cutsolver.model.network.naming import input_error, link_name
from cutsolver.model.network.network import details
from cutsolver.model.views import on_one_channel
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.constants import BUDGET_TOLERANCE, SINR_TOLERANCE

_SOLVE_ROUNDING = 1e-12
"""Relative. More than the rounding of the least powers, so that it rules out no set."""
_TIE_MARGIN = 1e-13
"""Relative. The last attempt aims this far over the least SINR that the verifier accepts."""
_NEGLIGIBLE_SHARE = 1e-15
"""Absolute, in shares of a cap. So little more power changes no other link's verdict."""
_QUIET_SHARE = 1e-6
"""Relative to the room under the caps: what links without noise take beside links with noise."""
LENIENT = (1 - SINR_TOLERANCE) * (1 - _SOLVE_ROUNDING)
"""A factor on the thresholds. A set that misses even these lowered ones is surely infeasible."""
_ATTEMPTS = (1.0, 1 - SINR_TOLERANCE / 2, (1 - SINR_TOLERANCE) * (1 + _TIE_MARGIN))
"""Factors on the thresholds. The later ones use the verifier's slack, which only ties need."""
_STRONGEST_COUPLING = 1e100
"""Absolute. Entries of F are cut off here, so that their products do not overflow."""
_FAINTEST = 1e-290
"""Absolute, in watts sent or received. Under it, a float has too few digits to verify."""
_MOST_ROW_BY_ROW = 48
"""Links. A larger system is solved sooner by halves, though that takes more calls."""


def power_system(instance: Instance, links: Ints, factor: float) -> tuple[Floats, Floats]:
    """The coupling F and the noise u of these links, with each threshold times `factor`."""
    senders = instance.senders[links]
    receivers = instance.receivers[links]
    heard = instance.gain[senders, receivers[:, None]] * instance.power[senders]
    signal = heard.diagonal().copy()
    np.fill_diagonal(heard, 0)
    thresholds = instance.thresholds[links] * factor
    with np.errstate(over="ignore"):
        if instance.self_interference is not None:
            # If a link hears a share s of its own signal, its threshold t acts as t / (1 - t s).
            echo = instance.self_interference[links] / instance.gain[senders, receivers]
            thresholds = thresholds / np.maximum(1 - thresholds * echo, 1 / _STRONGEST_COUPLING)
        coupling = np.minimum(heard / signal[:, None] * thresholds[:, None], _STRONGEST_COUPLING)
        noise = instance.noise[receivers] / signal * thresholds
    return coupling, noise


def surely_infeasible(instance: Instance, links: Ints) -> bool:
    """Whether no powers work for these links, with every rounding taken in their favour."""
    senders = instance.senders[links]
    minima = instance.min_power[senders] / instance.power[senders] * (1 - _SOLVE_ROUNDING)
    coupling, noise = power_system(instance, links, LENIENT)
    return _shares_over(coupling, noise, minima, usage_at_caps(instance, senders)) is None


def with_least_powers(instance: Instance, activation: Activation) -> Activation | None:
    """The set with its least powers, or None if none work within the caps and the budgets.

    Each channel keeps the budgets on its own. Their sum over several is the caller's concern.
    """
    links = activation.links
    channels = set_verifier.channels_of(activation)
    powers = np.empty(len(links))
    for channel in np.unique(channels):
        on_it = channels == channel
        found = least_powers(instance, links[on_it], int(channel))
        if found is None:
            return None
        powers[on_it] = found
    return Activation(links, activation.channels, powers)


def least_powers(instance: Instance, links: Ints, channel: int = 0) -> Floats | None:
    """The least watts at which links on one channel all work, or None if there are none.

    Whether they share a node is the caller's concern. If the answer may have been lost to the
    limited range of floats, that is an InputError.
    """
    senders = instance.senders[links]
    usage = usage_at_caps(instance, senders, channel)
    instance = on_one_channel(instance, channel)
    if not details(instance).usable[links].all():
        return None
    receivers = instance.receivers[links]
    caps = instance.power[senders]
    lowest = np.minimum(instance.min_power[senders], caps)
    minima = lowest / caps
    faintest = _faintest_shares(caps, signal=caps * instance.gain[senders, receivers])
    least_noise = np.where(instance.noise[receivers] > 0, faintest, 0)

    def is_feasible(powers: Floats) -> bool:
        keeps_the_budgets = (usage @ (powers / caps) <= 1 + BUDGET_TOLERANCE).all()
        powered = Activation(links, None, powers)
        return bool(keeps_the_budgets and set_verifier.working(instance, powered).all())

    for factor in _ATTEMPTS:
        coupling, noise = power_system(instance, links, factor)
        shares = _shares_over(coupling, np.maximum(noise, least_noise), minima, usage)
        if shares is not None:
            powers = np.maximum(np.clip(shares, faintest, 1) * caps, lowest)
            if is_feasible(powers):
                return powers
    if is_feasible(caps):
        return caps

    # Every attempt has failed. See whether the last one did only because numbers were cut off.
    if shares is not None:
        out_of_range = (shares < faintest).any() or coupling.max() >= _STRONGEST_COUPLING
    else:
        noise_was_raised = (noise < least_noise).any()
        out_of_range = noise_was_raised and _shares_over(coupling, noise, minima, usage) is not None
    if out_of_range:
        raise input_error(
            instance,
            f"the powers for {link_name(instance, links[0])} and {len(links) - 1} more are past "
            f"the limits of power control: {_FAINTEST:g} W, and a ratio of {_STRONGEST_COUPLING:g}",
        )
    return None


def _faintest_shares(caps: Floats, signal: Floats) -> Floats:
    """The least shares at which they, the power sent and the signal are all at least _FAINTEST."""
    smallest = np.minimum(np.minimum(caps, signal), 1)
    with np.errstate(over="ignore"):
        return np.minimum(_FAINTEST / smallest, 1)


def _shares_over(coupling: Floats, noise: Floats, minima: Floats, usage: Floats) -> Floats | None:
    """The least q with q >= F q + u and q >= `minima`, or None if it exceeds a cap or a budget.

    Links rest on their minima until they need more. Powers only rise, so none goes back. `usage` is
    at [budget, link], and each budget says that usage @ q <= 1.
    """
    resting = minima > 0
    shares = minima.copy()
    while resting.any():
        free = ~resting
        if free.any():
            # To the free links, the resting ones are more noise.
            background = noise[free] + coupling[free][:, resting] @ minima[resting]
            among_free = coupling[free][:, free]
            solved = _least_shares(among_free, background, usage[:, free], _NEGLIGIBLE_SHARE)
            if solved is None:
                return None
            shares[free] = solved
        short = resting & (coupling @ shares + noise > minima)
        if not short.any():
            return shares if (usage @ shares <= 1 + SINR_TOLERANCE).all() else None
        resting &= ~short
    return _least_shares(coupling, noise, usage)


def _least_shares(
    coupling: Floats, noise: Floats, usage: Floats, scale: float | None = None
) -> Floats | None:
    """The least q with q >= F q + u, or None if it exceeds a cap or a budget.

    Links that hear no noise, even through others, have no least power, but need some. They take
    `scale` of the room under those: by default a little, or all of it if no link hears noise.
    """
    solved = _solve(coupling, np.column_stack((noise, noise == 0)))
    if solved is None:
        return None
    # Adding any multiple of `lift` to the shares keeps the inequality.
    least, lift = solved.T
    # The same two as parts of each cap, and then of each budget.
    taken, lift_takes = np.vstack((solved, usage @ solved)).T
    if taken.max(initial=0) > 1 + SINR_TOLERANCE:
        return None
    if (least > 0).all():
        return least
    lifted = lift_takes > 0
    room = np.maximum(1 - taken, _NEGLIGIBLE_SHARE)
    most_lift = (room[lifted] / lift_takes[lifted]).min()
    if scale is None:
        scale = _QUIET_SHARE if least.any() else 1
    return least + lift * most_lift * scale


def _solve(coupling: Floats, right: Floats) -> Floats | None:
    """(I - F)^-1 right, or None unless F has a spectral radius under 1.

    Elimination without pivoting adds only positive terms off the diagonal, so even the smallest
    power keeps its relative accuracy, which a library solver does not promise.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        if len(coupling) > _MOST_ROW_BY_ROW:
            solution = _solve_by_halves(coupling, right)
        else:
            solution = _solve_row_by_row(coupling, right)
    return solution if solution is not None and np.isfinite(solution).all() else None


def _solve_row_by_row(coupling: Floats, right: Floats) -> Floats | None:
    count = len(coupling)
    system = np.hstack((coupling, right))
    for step in range(count):
        if not system[step, step] < 1:
            return None
        row = system[step, step + 1 :] / (1 - system[step, step])
        system[:, step + 1 :] += system[:, step, None] * row
        system[step, step + 1 :] = row
    return system[:, count:]


def _solve_by_halves(coupling: Floats, right: Floats) -> Floats | None:
    """The same elimination for half of the links at once, so that products of matrices do the work.

    The first half's shares are `base + answer @ q` for any shares q of the second half. With that
    put in, the second half is a system of the same kind, and again all terms are positive.
    """
    first = slice(len(coupling) // 2)
    second = slice(len(coupling) // 2, None)
    solved = _solve(coupling[first, first], np.hstack((right[first], coupling[first, second])))
    if solved is None:
        return None
    base, answer = np.hsplit(solved, [right.shape[1]])
    heard = coupling[second, first]
    of_second = _solve(coupling[second, second] + heard @ answer, right[second] + heard @ base)
    if of_second is None:
        return None
    return np.vstack((base + answer @ of_second, of_second))
