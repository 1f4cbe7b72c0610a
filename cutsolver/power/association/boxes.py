"""The depth-first search over boxes of the senders' powers.

In a box, a link earns at most its rate with its own sender at the top of its range, and all others
at the bottom. A matching *survives* if both the sum of those rates and its plane exceed the target,
and it is not yet settled. A box in which none survives is pruned. Any other is split.

The *settled* matchings have been solved in full. Bit k of settled[link, word] says that the link is
in the matching number word * WORD_BITS + k.
"""

import math

from cutsolver.power.association.arrays import HIGH, LOW, NO_LINK, UNDECIDED, Scratch, Senders
from cutsolver.power.association.planes import felt_at, plane_bound
from cutsolver.power.network import FORMULA_ROUNDING, ScaledNetwork
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.constants import BUDGET_TOLERANCE
from cutsolver.runtime.kernels.formulas import shannon
from cutsolver.runtime.kernels.jit import helper, kernel, step

_LEAST_EFFECT = 1e-9
"""Absolute, in nats. A range of power that changes the rates by less is not worth a split."""
_BUDGET_ROOM = BUDGET_TOLERANCE + FORMULA_ROUNDING
"""Relative. A budget may be exceeded by this, and counts as full when so little is left."""
_MOST_BOX_WORK = 20_000_000
"""After so much in one box, any matching counts as a survivor. More would delay a time limit."""
_CHOICE_WORK = 8
_RATE_WORK = 20
"""For a step in the search over matchings, and for a link's rate in a box."""


@kernel
def search(
    net: ScaledNetwork,
    senders: Senders,
    settled: Ints,
    boxes: Floats,
    scratch: Scratch,
    top: int,
    target: float,
    most_work: int,
) -> tuple[int, bool]:
    """Work off `top` open boxes, until `most_work` is spent or a box cannot be split.

    Returns the boxes left, and whether the last one is stuck in that way. If any is left, the
    matching in `scratch` survives in the last.
    """
    scratch.work[0] = 0
    while top:
        box = boxes[top - 1]
        if not _fit_budgets(senders, box):
            top -= 1
            continue
        _rate_links(net, senders, box, scratch)
        if not _find_survivor(net, senders, settled, box, scratch, target):
            top -= 1
            continue
        sender, cut = _best_split(net, senders, box, scratch)
        is_stuck = top == len(boxes) or not box[LOW, sender] < cut < box[HIGH, sender]
        if is_stuck or scratch.work[0] >= most_work:
            return top, is_stuck
        for other in range(box.shape[1]):
            boxes[top, LOW, other] = box[LOW, other]
            boxes[top, HIGH, other] = box[HIGH, other]
        box[HIGH, sender] = cut
        boxes[top, LOW, sender] = cut
        top += 1
    return 0, False


@step
def _fit_budgets(senders: Senders, box: Floats) -> bool:
    """Narrow a box to the budgets, and say whether it holds powers that cannot be scaled up."""
    count = box.shape[1]
    fullness = 0.0
    for budget in range(len(senders.usage)):
        usage = senders.usage[budget]
        spare = 1 + _BUDGET_ROOM
        most_used = 0.0
        for sender in range(count):
            spare -= usage[sender] * box[LOW, sender]
            most_used += usage[sender] * box[HIGH, sender]
        if spare < 0:
            return False
        fullness = max(fullness, most_used)
        for sender in range(count):
            if usage[sender]:
                box[HIGH, sender] = min(box[HIGH, sender], box[LOW, sender] + spare / usage[sender])
    for sender in range(count):
        fullness = max(fullness, box[HIGH, sender])
    return fullness >= 1 - _BUDGET_ROOM


@step
def _rate_links(net: ScaledNetwork, senders: Senders, box: Floats, scratch: Scratch) -> None:
    """Fill in the most that each link, each receiver, and the senders from each one on can earn."""
    count = box.shape[1]
    scratch.work[0] += len(senders.links) * (_RATE_WORK + count)
    for node in range(len(scratch.is_busy)):
        scratch.is_busy[node] = False
        scratch.rate_at_node[node] = 0.0
    for sender in range(count - 1, -1, -1):
        best = 0.0 if _may_be_off(senders, box, sender) else -math.inf
        share = box[HIGH, sender]
        for link in senders.links[senders.first[sender] : senders.first[sender + 1]]:
            felt = net.noise[link]
            for other in range(count):
                felt += senders.effect[link, other] * box[LOW, other]
            scratch.least_felt[link] = felt
            felt += senders.effect[link, sender] * (share - box[LOW, sender])
            sinr = share / felt * (1 + FORMULA_ROUNDING)
            rate = -math.inf
            if sinr >= net.need[link] and share >= net.lowest[link]:
                rate = net.weight[link] * shannon(sinr, net.top)
            scratch.rate[link] = rate
            best = max(best, rate)
            receiver = senders.receiving_node[link]
            scratch.rate_at_node[receiver] = max(scratch.rate_at_node[receiver], rate)
        scratch.from_here_on[sender] = best + scratch.from_here_on[sender + 1]


@step
def _may_be_off(senders: Senders, box: Floats, sender: int) -> bool:
    return bool(box[LOW, sender] == 0 and not senders.is_required[sender])


@helper
def _find_survivor(
    net: ScaledNetwork,
    senders: Senders,
    settled: Ints,
    box: Floats,
    scratch: Scratch,
    target: float,
) -> bool:
    """Search the matchings sender by sender, and say whether one survives, in `scratch`."""
    count = box.shape[1]
    all_rates = 0.0
    for rate in scratch.rate_at_node:
        all_rates += rate
    scratch.free_rates[0] = all_rates * (1 + FORMULA_ROUNDING)
    for sender in range(count):
        scratch.matching[sender] = UNDECIDED
    scratch.cursor[0] = 0
    give_up_at = scratch.work[0] + _MOST_BOX_WORK
    sender = 0
    while sender >= 0:
        if scratch.work[0] > give_up_at:
            target = -math.inf
        if not _choose_next(senders, box, scratch, sender, target):
            sender -= 1
            continue
        is_complete = sender == count - 1
        if is_complete and _is_settled(settled, scratch):
            continue
        if plane_bound(net, senders, box, scratch) <= target:
            continue
        if is_complete:
            return True
        sender += 1
        scratch.cursor[sender] = senders.first[sender]
    return False


@step
def _choose_next(
    senders: Senders, box: Floats, scratch: Scratch, sender: int, target: float
) -> bool:
    """Give a sender its next link that leaves the target in reach, or at last none.

    Says whether there was such a choice. If not, the sender is undecided again.
    """
    _mark_ends(senders, scratch, sender, False)
    scratch.matching[sender] = UNDECIDED
    end = senders.first[sender + 1]
    while scratch.cursor[sender] <= end:
        place = scratch.cursor[sender]
        scratch.cursor[sender] += 1
        scratch.work[0] += _CHOICE_WORK
        link = NO_LINK
        earned = scratch.earned[sender]
        free_rates = scratch.free_rates[sender]
        if place < end:
            link = senders.links[place]
            receiver = senders.receiving_node[link]
            is_possible = not (scratch.is_busy[receiver] or scratch.is_busy[senders.node[sender]])
            earned += scratch.rate[link]
            free_rates -= scratch.rate_at_node[receiver]
        else:
            is_possible = _may_be_off(senders, box, sender)
        if is_possible and earned + min(free_rates, scratch.from_here_on[sender + 1]) > target:
            scratch.matching[sender] = link
            scratch.earned[sender + 1] = earned
            scratch.free_rates[sender + 1] = free_rates
            _mark_ends(senders, scratch, sender, True)
            return True
    return False


@step
def _mark_ends(senders: Senders, scratch: Scratch, sender: int, is_busy: bool) -> None:
    link = scratch.matching[sender]
    if link not in (NO_LINK, UNDECIDED):
        scratch.is_busy[senders.node[sender]] = is_busy
        scratch.is_busy[senders.receiving_node[link]] = is_busy


@step
def _is_settled(settled: Ints, scratch: Scratch) -> bool:
    """Whether some settled matching has all links of the one in `scratch`."""
    for word in range(settled.shape[1]):
        scratch.work[0] += _CHOICE_WORK
        holders = -1
        for link in scratch.matching:
            if link != NO_LINK:
                holders &= settled[link, word]
        if holders:
            return True
    return False


@helper
def _best_split(
    net: ScaledNetwork, senders: Senders, box: Floats, scratch: Scratch
) -> tuple[int, float]:
    """The sender whose range most affects the survivor's rates, and the share at which to cut it.

    The cut is the range's middle on a logarithmic scale, from the share that is first felt.
    """
    matching = scratch.matching
    best_sender = 0
    best_cut = -1.0
    largest = _LEAST_EFFECT
    for sender in range(len(matching)):
        low = box[LOW, sender]
        high = box[HIGH, sender]
        if matching[sender] == NO_LINK or low == high:
            continue
        effect = 0.0
        first_felt = 1.0
        for owner in range(len(matching)):
            link = matching[owner]
            if link == NO_LINK:
                continue
            scratch.work[0] += _RATE_WORK
            felt = felt_at(net, senders, box[LOW], scratch, link)
            if owner == sender:
                effect += net.weight[link] * math.log1p((high - low) / (low + felt))
                first_felt = min(first_felt, felt)
            elif senders.effect[link, sender]:
                signal = box[HIGH, owner]
                more = senders.effect[link, sender] * (high - low)
                effect += net.weight[link] * math.log1p(
                    signal * more / felt / (felt + more + signal)
                )
                first_felt = min(first_felt, felt / senders.effect[link, sender])
        if effect > largest:
            largest = effect
            best_sender = sender
            best_cut = math.sqrt((low + first_felt) * (high + first_felt)) - first_felt
    return best_sender, best_cut
