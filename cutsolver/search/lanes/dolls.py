"""The depth-first search of one doll over lanes. `tables.py` describes its arrays.

Let the chosen items have the value v, so that they lack m = need - v. For the next candidate j:

- if rank[j] < m, no item from j on can help, and the search backtracks;
- if peak[j] < m, it skips j;
- a lane stays *live* only while its slack exceeds the reserve of j at m. If that leaves j or a
  chosen item no live lane, which *silences* it, the search skips j. A later item that is silenced
  is no candidate below j.

Each chosen item counts with the value of its heaviest live lane. So a reserve can lower v, and then
the tests of j are made again for the higher m.

The same search serves as a *probe*, which learns a reserve; see `probes.py`.
"""

from cutsolver.runtime.kernels.jit import kernel, step
from cutsolver.runtime.kernels.lane_vectors import (
    exceeds,
    keep_most,
    leading,
    lowest_bit,
    occupied,
    spend,
    survivors,
)
from cutsolver.search.dolls.depth_first import BRANCH, EXHAUSTED, FOUND, PAUSED, RETREAT, next_move
from cutsolver.search.lanes.layout import WORD, LaneLayout, bit_of, word_of
from cutsolver.search.lanes.quantising import FULL
from cutsolver.search.lanes.tables import FIRST_LANES, SHALLOW, TOP_LANES, LaneBounds, LaneStack

NO_HORIZON = 0
"""The `horizon` of a search that is no probe."""
_ALL_LANES = -1
"""As a mask."""
_FAILS = 0
"""In place of the value of a branch that cannot reach the need."""


@kernel
def descend(
    layout: LaneLayout,
    bounds: LaneBounds,
    stack: LaneStack,
    need: int,
    length: int,
    prefix: int,
    budget: int,
    horizon: int,
) -> tuple[int, int, int, int]:
    """Look for a set that reaches `need`, in one slice as `depth_first` describes it.

    The slice resumes at stack.path[:length], keeps its first `prefix` items, and pauses after
    `budget` nodes. Returns the outcome, the length of the path to the set found or to the node to
    resume at, the set's value, and the nodes visited.

    With a `horizon`, this is a probe. A *leaf* is then a set that reaches the need or has `horizon`
    items. The probe visits them all, raises `stack.most_slack` to the slack that each leaves,
    strikes its items and its candidates from `stack.unseen`, and ends with FOUND if there was any.
    """
    path = stack.path
    item_count = len(bounds.reserves)
    word_count = len(layout.tops)
    root_word = word_of(layout.top[path[0]])
    # A probe is for the lanes before its root, which a doll never looks at.
    first_word = 0 if horizon else root_word
    # A deep one watches the loads on only those, and the shallow one on all.
    watched_words = word_count if horizon == SHALLOW else root_word + 1

    _start(layout, stack, horizon)
    depth = 0
    nodes = 0
    word = root_word  # That of the latest candidate.
    outcome = EXHAUSTED
    while True:
        item, word = _next_candidate(layout, stack, depth, word, item_count)
        missing = need - stack.value[depth]
        pruned = item == item_count or bounds.rank[item] < missing
        move, length = next_move(path, depth, item, pruned, prefix, length, nodes >= budget)
        if move == RETREAT:
            depth -= 1
            word = _toggle(layout, stack, path[depth])
            continue
        if move != BRANCH:
            if move == PAUSED:
                return PAUSED, depth + 1, 0, nodes
            return outcome, 0, 0, nodes
        if bounds.peak[item] < missing or layout.channel[item] > stack.opened[depth]:
            continue

        nodes += 1
        slot, value = _try_candidate(layout, bounds, stack, depth, item, need, root_word, word)
        if value == _FAILS:
            continue
        _look_ahead(layout, bounds, stack, depth, item, slot, word)
        path[depth] = item
        if not horizon:
            stack.visits[item, slot] += 1
            if value >= need and not length:  # A set on the retraced path is no news.
                return FOUND, depth + 1, value, nodes
        elif outcome == FOUND and not (
            _holds_unseen(layout, stack, depth, item, root_word)
            or _leaves_more(bounds, stack, depth, item, slot, watched_words)
        ):
            continue  # Slack and candidates only shrink further down, so no leaf here is news.
        elif value >= need or depth + 1 == horizon:
            _record_leaf(bounds, stack, depth, item, slot, watched_words)
            for w in range(root_word, word_count):
                stack.unseen[w] &= ~_possible_items(layout, stack, depth, item, w)
            outcome = FOUND
            continue

        _choose(layout, bounds, stack, depth, item, value, first_word)
        depth += 1
        if length:
            _skip_searched(layout, stack, depth, word)


@step
def _start(layout: LaneLayout, stack: LaneStack, horizon: int) -> None:
    """Set up depth 0: nothing is chosen, and the candidates begin at the path's first item."""
    for lane in range(stack.slack.shape[1]):
        stack.slack[0, lane] = FULL
    for w in range(len(layout.tops)):
        stack.live[0, w] = _ALL_LANES
        stack.waiting[0, w] = layout.tops[w] & _lanes_from(layout.low[stack.path[0]], w)
        stack.leaders[0, w] = 0
        stack.chosen[TOP_LANES, w] = 0
        stack.chosen[FIRST_LANES, w] = 0
    stack.value[0] = 0
    # A doll takes the channels in order. A probe must see every set, under any labelling.
    stack.opened[0] = len(layout.channel) if horizon else 0


@step
def _skip_searched(layout: LaneLayout, stack: LaneStack, depth: int, word: int) -> None:
    """While retracing, drop the candidates before path[depth], which earlier slices searched."""
    for w in range(word, len(layout.tops)):
        stack.waiting[depth, w] &= _lanes_from(layout.low[stack.path[depth]], w)


@step
def _lanes_from(lane: int, word: int) -> int:
    """The mask of the lanes of `word` from `lane` on."""
    place = lane - WORD * word
    if place >= WORD:
        return 0
    return _ALL_LANES << max(place, 0)


@step
def _next_candidate(
    layout: LaneLayout, stack: LaneStack, depth: int, word: int, item_count: int
) -> tuple[int, int]:
    """Take the first waiting item from `word` on. Returns it, or `item_count`, and its word."""
    for w in range(word, len(layout.tops)):
        waiting = stack.waiting[depth, w]
        if waiting:
            stack.waiting[depth, w] = waiting & (waiting - 1)  # Without its lowest bit.
            return layout.item_at[WORD * w + lowest_bit(waiting)], w
    return item_count, word


@step
def _reserve_slot(bounds: LaneBounds, item: int, missing: int) -> int:
    """The slot of an item's reserve for the value `missing`, or else that of its own load."""
    ring = bounds.reserves.shape[1] - 1
    level = missing >> bounds.shift
    peak_level = bounds.peak[item] >> bounds.shift
    if level > peak_level - ring:
        return level & (ring - 1)
    return ring


@step
def _offsets(bounds: LaneBounds, depth: int, item: int, slot: int) -> tuple[int, int]:
    """Where slack[depth] and reserves[item, slot] begin, as flat indices for vector operations."""
    _, slots, lanes = bounds.reserves.shape
    return depth * lanes, (item * slots + slot) * lanes


@step
def _try_candidate(
    layout: LaneLayout,
    bounds: LaneBounds,
    stack: LaneStack,
    depth: int,
    item: int,
    need: int,
    root_word: int,
    word: int,
) -> tuple[int, int]:
    """The slot of the reserve that holds for `item`, and the value with that item, or _FAILS."""
    missing = need - stack.value[depth]
    slot = _reserve_slot(bounds, item, missing)
    while not _silences(layout, bounds, stack, depth, item, slot, root_word, word):
        value = _value_with(layout, stack, depth, item, root_word, word)
        if not layout.graded:
            return slot, value

        # What the reserve has cost the chosen items, the rest of the set must make up.
        first_lane = layout.low[item]
        own_lane = first_lane + lowest_bit(stack.live[depth + 1, word] >> (first_lane & (WORD - 1)))
        missing = max(missing, need - (value - layout.value[own_lane]))
        if bounds.peak[item] < missing:
            break
        former_slot = slot
        slot = _reserve_slot(bounds, item, missing)
        if slot == former_slot:
            return slot, value
    return slot, _FAILS


@step
def _silences(
    layout: LaneLayout,
    bounds: LaneBounds,
    stack: LaneStack,
    depth: int,
    item: int,
    slot: int,
    root_word: int,
    word: int,
) -> bool:
    """Whether the reserve leaves a chosen item, or `item`, no live lane.

    Otherwise it has filled in `live` and `waiting` for the next depth, up to `word`.
    """
    slack_at, reserve_at = _offsets(bounds, depth, item, slot)
    top_bit = bit_of(layout.top[item])
    for w in range(word, root_word - 1, -1):  # The nearest items are the likeliest to fail.
        chosen = stack.chosen[TOP_LANES, w] | (top_bit if w == word else 0)
        if chosen & ~_apply_reserve(layout, bounds, stack, depth, slack_at, reserve_at, w):
            return True
    return False


@step
def _look_ahead(
    layout: LaneLayout,
    bounds: LaneBounds,
    stack: LaneStack,
    depth: int,
    item: int,
    slot: int,
    word: int,
) -> None:
    """Fill in `live` and `waiting` for the next depth, after `word`."""
    slack_at, reserve_at = _offsets(bounds, depth, item, slot)
    for w in range(word + 1, len(layout.tops)):
        _apply_reserve(layout, bounds, stack, depth, slack_at, reserve_at, w)


@step
def _apply_reserve(
    layout: LaneLayout,
    bounds: LaneBounds,
    stack: LaneStack,
    depth: int,
    slack_at: int,
    reserve_at: int,
    w: int,
) -> int:
    """Fill in word `w` of the next depth's masks. Returns the tops of the items that still live."""
    live = survivors(stack.slack, slack_at + WORD * w, bounds.reserves, reserve_at + WORD * w)
    live &= stack.live[depth, w]
    live_items = occupied(live, layout.tops[w])
    stack.live[depth + 1, w] = live
    stack.waiting[depth + 1, w] = live_items & stack.waiting[depth, w]
    return live_items


@step
def _value_with(
    layout: LaneLayout, stack: LaneStack, depth: int, item: int, root_word: int, word: int
) -> int:
    """The value of the chosen items and `item`, each on its heaviest live lane."""
    value = stack.value[depth]
    low_bit = bit_of(layout.low[item])
    if not layout.graded:
        return value + layout.value[layout.low[item]]
    # Few leaders change from one depth to the next, so only the changes are added up.
    for w in range(root_word, word + 1):
        first_lanes = stack.chosen[FIRST_LANES, w] | (low_bit if w == word else 0)
        leaders = leading(stack.live[depth + 1, w], first_lanes)
        stack.leaders[depth + 1, w] = leaders
        # Past the word of the item chosen last, this depth's leaders were never written.
        is_written = depth and w <= word_of(layout.top[stack.path[depth - 1]])
        former_leaders = stack.leaders[depth, w] if is_written else 0
        gained = leaders & ~former_leaders
        lost = former_leaders & ~leaders
        while gained:
            value += layout.value[WORD * w + lowest_bit(gained)]
            gained &= gained - 1
        while lost:
            value -= layout.value[WORD * w + lowest_bit(lost)]
            lost &= lost - 1
    return value


@step
def _possible_items(layout: LaneLayout, stack: LaneStack, depth: int, item: int, w: int) -> int:
    """The tops in word `w` of the chosen items, of `item`, and of the candidates after it."""
    top = layout.top[item]
    own = bit_of(top) if w == word_of(top) else 0
    return stack.chosen[TOP_LANES, w] | own | stack.waiting[depth + 1, w]


@step
def _holds_unseen(
    layout: LaneLayout, stack: LaneStack, depth: int, item: int, root_word: int
) -> bool:
    """Whether a probe's branch could hold an item that no leaf so far could."""
    unseen = 0
    for w in range(root_word, len(layout.tops)):
        unseen |= stack.unseen[w] & _possible_items(layout, stack, depth, item, w)
    return unseen != 0


@step
def _leaves_more(
    bounds: LaneBounds, stack: LaneStack, depth: int, item: int, slot: int, words: int
) -> int:
    """Nonzero if a probe's branch leaves some lane of the first `words` more than any leaf has."""
    slack_at, reserve_at = _offsets(bounds, depth, item, slot)
    more = 0
    for lane in range(0, WORD * words, WORD):
        more |= exceeds(
            stack.slack, slack_at + lane, bounds.reserves, reserve_at + lane, stack.most_slack, lane
        )
    return more


@step
def _record_leaf(
    bounds: LaneBounds, stack: LaneStack, depth: int, item: int, slot: int, words: int
) -> None:
    """Raise `most_slack` to what this depth's slack leaves after the reserve of `item`."""
    slack_at, reserve_at = _offsets(bounds, depth, item, slot)
    for lane in range(0, WORD * words, WORD):
        keep_most(
            stack.slack, slack_at + lane, bounds.reserves, reserve_at + lane, stack.most_slack, lane
        )


@step
def _choose(
    layout: LaneLayout,
    bounds: LaneBounds,
    stack: LaneStack,
    depth: int,
    item: int,
    value: int,
    first_word: int,
) -> None:
    """Complete the next depth, with `item` chosen.

    The slack loses only the item's own load: the rest of its reserve is for items still to come.
    """
    _, slots, lanes = bounds.reserves.shape
    slack_at, load_at = _offsets(bounds, depth, item, slots - 1)
    next_at = slack_at + lanes
    slack = stack.slack
    for w in range(first_word, len(layout.tops)):
        lane = WORD * w
        spend(slack, slack_at + lane, bounds.reserves, load_at + lane, slack, next_at + lane)
    _toggle(layout, stack, item)
    stack.value[depth + 1] = value
    stack.opened[depth + 1] = max(stack.opened[depth], layout.channel[item] + 1)


@step
def _toggle(layout: LaneLayout, stack: LaneStack, item: int) -> int:
    """Put an item among the chosen, or take it out. Returns its word."""
    word = word_of(layout.top[item])
    stack.chosen[TOP_LANES, word] ^= bit_of(layout.top[item])
    stack.chosen[FIRST_LANES, word] ^= bit_of(layout.low[item])
    return word
