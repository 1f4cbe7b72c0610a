"""Whether powers exist under which a set of links works, and the least such powers."""

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.instance import Instance
from cutsolver.model.network.naming import input_error, link_name
from cutsolver.model.network.network import details
from cutsolver.model.views import on_one_channel
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.constants import SINR_TOLERANCE

_SOLVE_ROUNDING = 1e-12
"""Relative. More than the rounding of the least powers, so that it rules out no set."""
_TIE_MARGIN = 1e-13
"""Relative. The last attempt aims this far over the least SINR that the rule accepts."""
_NEGLIGIBLE_SHARE = 1e-15
"""Absolute, in shares of a cap. So little more power changes no other link's verdict."""
_QUIET_SHARE = 1e-6
"""Relative to the room under the caps: what links without noise take beside links with noise."""
LENIENT = (1 - SINR_TOLERANCE) * (1 - _SOLVE_ROUNDING)
"""A factor on the thresholds under which a set is surely infeasible if it fails."""
_ATTEMPTS = (1.0, 1 - SINR_TOLERANCE / 2, (1 - SINR_TOLERANCE) * (1 + _TIE_MARGIN))
"""Aim at the thresholds themselves, and use the rule's slack only for ties."""
_STRONGEST_COUPLING = 1e100
"""Absolute. Entries of F are cut off here, so that their products do not overflow."""
_FAINTEST = 1e-290
"""Absolute, in watts sent or received. Under it, a float has too few digits for the rule."""


def power_system(instance: Instance, links: Ints, factor: float) -> tuple[Floats, Floats]:
    """F and u of q >= F q + u, where q is each link's power as a share of its cap."""
    senders, receivers = instance.senders[links], instance.receivers[links]
    heard = instance.gain[senders, receivers[:, None]] * instance.power[senders]
    signal, thresholds = heard.diagonal().copy(), instance.thresholds[links] * factor
    np.fill_diagonal(heard, 0)
    with np.errstate(over="ignore"):
        if instance.self_interference is not None:  # It only raises what the rest must reach.
            own = instance.self_interference[links] / instance.gain[senders, receivers]
            thresholds = thresholds / np.maximum(1 - thresholds * own, 1 / _STRONGEST_COUPLING)
        coupling = np.minimum(heard / signal[:, None] * thresholds[:, None], _STRONGEST_COUPLING)
        return coupling, instance.noise[receivers] / signal * thresholds


def surely_infeasible(instance: Instance, links: Ints) -> bool:
    senders = instance.senders[links]
    lowest = instance.min_power[senders] / instance.power[senders] * (1 - _SOLVE_ROUNDING)
    return _shares_over(*power_system(instance, links, LENIENT), lowest) is None


def with_least_powers(instance: Instance, activation: Activation) -> Activation | None:
    """The set with its least powers, verified; or None if no powers within the caps work."""
    links = activation.links
    channels = set_verifier.channels_of(activation)
    powers = np.empty(len(links))
    for channel in np.unique(channels):
        found = least_powers(on_one_channel(instance, channel), links[channels == channel])
        if found is None:
            return None
        powers[channels == channel] = found
    return Activation(links, activation.channels, powers)


def least_powers(instance: Instance, links: Ints) -> Floats | None:
    """For links on one channel. Whether they share a node is the caller's concern."""
    if not details(instance).usable[links].all():
        return None
    caps = instance.power[instance.senders[links]]
    signal = caps * instance.gain[instance.senders[links], instance.receivers[links]]
    with np.errstate(over="ignore"):
        faintest = np.minimum(_FAINTEST / np.minimum(np.minimum(caps, signal), 1), 1)
    lowest = np.minimum(instance.min_power[instance.senders[links]], caps)
    for factor in _ATTEMPTS:
        coupling, noise = power_system(instance, links, factor)
        least_noise = np.where(instance.noise[instance.receivers[links]] > 0, faintest, 0)
        shares = _shares_over(coupling, np.maximum(noise, least_noise), lowest / caps)
        if shares is not None:
            powers = np.maximum(np.clip(shares, faintest, 1) * caps, lowest)
            if set_verifier.working(instance, Activation(links, None, powers)).all():
                return powers
    if set_verifier.working(instance, Activation(links)).all():
        return caps
    if shares is not None:
        beyond = (shares < faintest).any() or coupling.max() >= _STRONGEST_COUPLING
    else:
        beyond = (noise < least_noise).any() and _shares_over(
            coupling, noise, lowest / caps
        ) is not None
    if beyond:
        raise input_error(
            instance,
            f"the powers for {link_name(instance, links[0])} and {len(links) - 1} more are past "
            f"the limits of power control: {_FAINTEST:g} W, and a ratio of {_STRONGEST_COUPLING:g}",
        )
    return None


def _shares_over(coupling: Floats, noise: Floats, minima: Floats) -> Floats | None:
    """Links rest on their minima until they need more. Powers only rise, so none goes back."""
    resting, shares = minima > 0, minima.copy()
    while resting.any():
        if (free := ~resting).any():
            constant = noise[free] + coupling[free][:, resting] @ minima[resting]
            if (
                solved := _least_shares(coupling[free][:, free], constant, _NEGLIGIBLE_SHARE)
            ) is None:
                return None
            shares[free] = solved
        short = resting & (coupling @ shares + noise > minima)
        if not short.any():
            return shares
        resting &= ~short
    return _least_shares(coupling, noise)


def _least_shares(coupling: Floats, noise: Floats, scale: float | None = None) -> Floats | None:
    """Without noise no powers are least, as all can shrink together: the largest gets its cap."""
    solved = _solve(coupling, np.column_stack((noise, noise == 0)))
    if solved is None or solved[:, 0].max(initial=0) > 1 + SINR_TOLERANCE:
        return None
    least, free = solved.T
    if (least > 0).all():
        return least
    # Links that hear no noise, even through others, need some power all the same.
    headroom = (np.maximum(1 - least, _NEGLIGIBLE_SHARE)[free > 0] / free[free > 0]).min()
    return least + free * headroom * (scale or (_QUIET_SHARE if least.any() else 1))


def _solve(coupling: Floats, right: Floats) -> Floats | None:
    """(I - F)^-1 right, if F has a spectral radius under 1.

    Elimination without pivoting adds only positive terms off the diagonal, so even the smallest
    power keeps its relative accuracy, which a library solver does not promise.
    """
    count = len(coupling)
    system = np.hstack((coupling, right))
    with np.errstate(over="ignore", invalid="ignore"):
        for step in range(count):
            if not system[step, step] < 1:
                return None
            row = system[step, step + 1 :] / (1 - system[step, step])
            system[:, step + 1 :] += system[:, step, None] * row
            system[step, step + 1 :] = row
    return system[:, count:] if np.isfinite(system[:, count:]).all() else None
