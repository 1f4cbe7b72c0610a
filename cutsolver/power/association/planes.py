"""A plane over a matching's sum-rate in a box. Its error falls with the square of the width.

A link's rate r(x, felt) is concave in its own share x, and convex in what it feels. So for any
slopes a and b, the highest point of r - a x + b felt over their ranges lies at an end of the range
of felt, and there it has a closed form. With that as the height h,

    r(x, felt)  <=  h + a x - b felt.

The right side is linear in the shares, so the sum over a matching is highest at a corner of the
box. The slopes are those of the rate's chords through the middle of the ranges.

An undecided sender may take any free link, which is taken to feel the least that the box allows.
It pays for its power at the slope of the plane.
"""

import math

from cutsolver.power.association.arrays import HIGH, LOW, NO_LINK, UNDECIDED, Scratch, Senders
from cutsolver.power.network import FORMULA_ROUNDING, ScaledNetwork
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.kernels.jit import helper, step

_LINK_WORK = 100
"""For one link's plane, most of it for logarithms."""


@helper
def plane_bound(net: ScaledNetwork, senders: Senders, box: Floats, scratch: Scratch) -> float:
    """The most that the matching in `scratch` earns in the box, however it is completed."""
    matching = scratch.matching
    slope = scratch.slope
    for sender in range(len(matching)):
        slope[sender] = 0.0
    bound = 0.0  # It starts as the plane's height at the box's lowest corner.
    size = 0.0
    for sender in range(len(matching)):
        link = matching[sender]
        if link in (NO_LINK, UNDECIDED):
            continue
        scratch.work[0] += _LINK_WORK
        quietest = felt_at(net, senders, box[LOW], scratch, link)
        loudest = felt_at(net, senders, box[HIGH], scratch, link)
        height, gain, loss = _plane(box[LOW, sender], box[HIGH, sender], quietest, loudest)
        weight = net.weight[link]
        bound += weight * height
        size += weight * (1 + abs(height) + gain * box[HIGH, sender] + loss * loudest)
        slope[sender] += weight * gain
        for other in range(len(matching)):
            if matching[other] != NO_LINK:
                slope[other] -= weight * loss * senders.effect[link, other]
    for sender in range(len(matching)):
        if matching[sender] == UNDECIDED:
            bound += _best_free_link(net, senders, box, scratch, sender)
        else:
            bound += max(slope[sender], 0.0) * (box[HIGH, sender] - box[LOW, sender])
    return bound + FORMULA_ROUNDING * (size + abs(bound))


@step
def _best_free_link(
    net: ScaledNetwork, senders: Senders, box: Floats, scratch: Scratch, sender: int
) -> float:
    """The most that an undecided sender earns, less the harm of its power above its lowest."""
    low = box[LOW, sender]
    price = abs(scratch.slope[sender])
    best = 0.0
    for link in senders.links[senders.first[sender] : senders.first[sender + 1]]:
        if scratch.rate[link] > best and not scratch.is_busy[senders.receiving_node[link]]:
            scratch.work[0] += _LINK_WORK // 5
            weight = net.weight[link]
            felt = scratch.least_felt[link]
            net_rate = _highest_point(low, box[HIGH, sender], felt, price / weight)
            best = max(best, min(weight * net_rate, scratch.rate[link]))
    return best


@step
def felt_at(
    net: ScaledNetwork, senders: Senders, shares: Floats, scratch: Scratch, link: int
) -> float:
    """A link's noise and interference, at these shares for the senders that are not off."""
    felt = net.noise[link]
    for sender in range(len(shares)):
        if scratch.matching[sender] != NO_LINK:
            felt += senders.effect[link, sender] * shares[sender]
    return felt


@step
def _plane(low: float, high: float, quietest: float, loudest: float) -> tuple[float, float, float]:
    """One link's plane: its height at (low, quietest), and the slopes a and b."""
    share = (low + high) / 2
    felt = (quietest + loudest) / 2
    gain = 1 / (share + felt)
    if high > low:
        gain = math.log1p((high - low) / (low + felt)) / (high - low)
    fall = 0.0  # The plane's, over the whole range of felt.
    loss = 0.0
    if loudest > quietest:
        fall = math.log1p(share * (loudest - quietest) / (quietest * (loudest + share)))
        loss = fall / (loudest - quietest)
    when_quiet = _highest_point(low, high, quietest, gain)
    when_loud = _highest_point(low, high, loudest, gain) + fall
    return max(when_quiet, when_loud), gain, loss


@step
def _highest_point(low: float, high: float, felt: float, gain: float) -> float:
    """The most of log(1 + x / felt) - gain * (x - low), for x from low to high."""
    share = min(max(1 / gain - felt, low), high)
    return math.log1p(share / felt) - gain * (share - low)
