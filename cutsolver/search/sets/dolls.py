"""Russian dolls (Verfaillie, Lemaître and Schiex, 1996) that try each candidate before they branch.

A trial drops a candidate that fails beside the chosen items C, and lowers the *gain* that the
others can still add. A further link raises no SINR, so for any set R of the candidates from j on,

    value(C + R)  <=  PATH_BOUND of C  +  REST[j],

    REST[j]  =  max(REST[j + 1],  min(rank[j],  GAIN[j] + REST[the next one that fits beside j])).

Trials are the cost, so this bound is renewed after each one that lowers a gain.

The dolls leave out the rules that a subset can break. Their ranks then prune a *final search* over
all items, which keeps every rule. `tables.py` describes the arrays.
"""

from cutsolver.runtime.kernels.jit import helper, kernel, step
from cutsolver.search.sets.tables import (
    DEPTH,
    END,
    FINAL_SEARCH,
    FOUND_SIZE,
    GAIN,
    NEXT,
    PATH_BOUND,
    PATH_VALUE,
    REST,
    ROOT,
    WORK,
    SetProblem,
    SetState,
)
from cutsolver.search.sets.trials import try_candidate

ENDED, FOUND, PAUSED, FAILED = range(4)
"""How a call of `search` ends. FAILED says that the user's function is at fault."""


@kernel
def search(problem: SetProblem, state: SetState, need: float, budget: int) -> int:
    """Go on for about `budget` work. The dolls come first, and it returns ENDED after the last.

    After `open_at`, the calls run the final search. Each returns FOUND at the next set that keeps
    the rules and has at least the value `need`, or ENDED when there is none.
    """
    counters = state.counters
    figures = state.figures
    counters[WORK] = 0
    while counters[WORK] < budget:
        root = counters[ROOT]
        depth = counters[DEPTH]
        is_final = root == FINAL_SEARCH
        if depth < 0:
            if is_final or not _begin_next_doll(state):
                return ENDED
            continue

        place = state.places[depth, NEXT]
        goal = need if is_final else _just_over(problem, state.rank[root])
        # A doll's root is always tried: its rank, which would bound it, is what is being sought.
        pruned = (is_final or depth > 0) and _node_bound(state, depth, place) < goal
        if place == state.places[depth, END] or pruned:
            counters[DEPTH] = depth - 1
            continue
        state.places[depth, NEXT] = place + 1
        state.path[depth] = state.candidates[depth, place]
        if figures[depth, GAIN, place] < 0:
            continue

        if not is_final:
            if figures[depth, PATH_BOUND, place] >= goal:
                _raise_rank(state, root, depth, figures[depth, PATH_BOUND, place])
                goal = _just_over(problem, state.rank[root])
            # No doll beats the next smaller one by more than its root can add.
            if state.rank[root + 1] + state.beside[root, root] < goal:
                counters[DEPTH] = -1
                continue
        keeps_the_rules = _take_from_slack(problem, state, depth)
        if not _branch(problem, state, depth, place, goal):
            return FAILED
        if is_final and keeps_the_rules and figures[depth, PATH_VALUE, place] >= need:
            counters[FOUND_SIZE] = depth + 1
            return FOUND
    return PAUSED


@kernel
def open_at(state: SetState, begin: int, end: int) -> None:
    """Begin a search of the sets whose first item is one of those from `begin` up to `end`."""
    state.places[0, NEXT] = begin
    state.places[0, END] = end
    state.counters[DEPTH] = 0
    for item in range(begin, end):
        state.figures[0, REST, item] = state.rank[item]


@step
def _begin_next_doll(state: SetState) -> bool:
    """Go on to the next larger doll. Returns False if there is none."""
    root = state.counters[ROOT] - 1
    state.counters[ROOT] = root
    if root == FINAL_SEARCH:
        return False
    state.rank[root] = state.rank[root + 1]
    open_at(state, root, root + 1)
    return True


@step
def _just_over(problem: SetProblem, rank: float) -> float:
    """The least value that counts as more than `rank`."""
    return rank * (1 + problem.tie) + problem.least_rise


@step
def _node_bound(state: SetState, depth: int, place: int) -> float:
    """A bound on the chosen items together with any of the candidates from `place` on."""
    chosen_bound = 0.0
    if depth:
        parent_place = state.places[depth - 1, NEXT] - 1
        chosen_bound = state.figures[depth - 1, PATH_BOUND, parent_place]
    return chosen_bound + state.figures[depth, REST, place]


@step
def _raise_rank(state: SetState, root: int, depth: int, value: float) -> None:
    """Record path[:depth + 1] as the doll's best set."""
    state.rank[root] = value
    state.counters[FOUND_SIZE] = depth + 1
    for level in range(depth + 1):
        state.best[level] = state.path[level]


@step
def _take_from_slack(problem: SetProblem, state: SetState, depth: int) -> bool:
    """Fill in the slack with path[depth] chosen too. Returns whether that set keeps every rule."""
    item = state.path[depth]
    keeps_all = True
    for row in range(len(problem.packing)):
        state.slack[depth + 1, row] = state.slack[depth, row] - problem.rules[item, row]
        keeps_all &= state.slack[depth + 1, row] >= 0
    return keeps_all


@helper
def _branch(problem: SetProblem, state: SetState, depth: int, place: int, goal: float) -> bool:
    """Try the later candidates beside the one at `place`, and go down if `goal` stays in reach.

    Returns False only if the user's function is at fault.
    """
    below = depth + 1
    is_final = state.counters[ROOT] == FINAL_SEARCH
    figures = state.figures[below]
    missing = goal - state.figures[depth, PATH_BOUND, place]
    count = _inherit_candidates(problem, state, depth, place, is_final)
    state.counters[WORK] += 30 + 10 * count
    if is_final and not _can_keep_the_rules(problem, state, below, count):
        return True

    # Beside a doll's root all are tried, since the larger dolls can use what that shows.
    may_prune = is_final or depth > 0
    if _bound_the_rest(state, below, count) < missing and may_prune:
        return True
    for later in range(count):
        gain_before = figures[GAIN, later]
        if not try_candidate(problem, state, below, later):
            return False
        has_fallen = figures[GAIN, later] < gain_before
        if has_fallen and may_prune and _bound_the_rest(state, below, count) < missing:
            return True

    count = _drop_failed_candidates(problem, state, below, count, is_final)
    if count == 0 or (is_final and not _can_keep_the_rules(problem, state, below, count)):
        return True
    _bound_the_rest(state, below, count)
    state.places[below, NEXT] = 0
    state.places[below, END] = count
    state.counters[DEPTH] = below
    return True


@step
def _is_useful(gain: float, is_final: bool) -> bool:
    """Whether a candidate stays. In the final search, a rule may call for one that adds nothing."""
    return gain > 0 or (is_final and gain == 0)


@step
def _inherit_candidates(
    problem: SetProblem, state: SetState, depth: int, place: int, is_final: bool
) -> int:
    """Hand down those after `place` that are not yet known to fail, and return their number."""
    item = state.path[depth]
    below = depth + 1
    # At depth 0, END limits only the first item of a set.
    end = state.places[depth, END] if depth else len(problem.link)
    count = 0
    for later in range(place + 1, end):
        other = state.candidates[depth, later]
        gain = min(state.figures[depth, GAIN, later], state.beside[item, other])
        if _is_useful(gain, is_final) and _fits_the_packing_rules(problem, state, below, other):
            state.candidates[below, count] = other
            state.figures[below, GAIN, count] = gain
            count += 1
    return count


@step
def _fits_the_packing_rules(problem: SetProblem, state: SetState, depth: int, item: int) -> bool:
    fits = True
    for row in range(len(problem.packing)):
        fits &= problem.rules[item, row] <= state.slack[depth, row] or not problem.packing[row]
    return fits


@step
def _drop_failed_candidates(
    problem: SetProblem, state: SetState, depth: int, count: int, is_final: bool
) -> int:
    """Close up the candidates that are still useful after their trials. Returns their number."""
    candidates = state.candidates[depth]
    figures = state.figures[depth]
    kept = 0
    for place in range(count):
        if not _is_useful(figures[GAIN, place], is_final):
            continue
        candidates[kept] = candidates[place]
        figures[GAIN, kept] = figures[GAIN, place]
        figures[PATH_BOUND, kept] = figures[PATH_BOUND, place]
        figures[PATH_VALUE, kept] = figures[PATH_VALUE, place]
        if problem.address:
            for level in range(depth + 1):
                state.sinr[depth, kept, level] = state.sinr[depth, place, level]
        kept += 1
    return kept


@step
def _bound_the_rest(state: SetState, depth: int, count: int) -> float:
    """Fill in REST for `count` candidates, by the recursion above. Returns that of the first."""
    candidates = state.candidates[depth]
    figures = state.figures[depth]
    figures[REST, count] = 0.0
    for place in range(count - 1, -1, -1):
        item = candidates[place]
        partner = place + 1
        while partner < count and state.beside[item, candidates[partner]] < 0:
            partner += 1
        with_item = min(state.rank[item], figures[GAIN, place] + figures[REST, partner])
        figures[REST, place] = max(with_item, figures[REST, place + 1])
    return figures[REST, 0]


@step
def _can_keep_the_rules(problem: SetProblem, state: SetState, depth: int, count: int) -> bool:
    """Whether each broken rule could be mended by all candidates with a negative coefficient."""
    for row in range(len(problem.packing)):
        slack = state.slack[depth, row]
        if slack < 0:
            for place in range(count):
                slack -= min(0.0, problem.rules[state.candidates[depth, place], row])
            if slack < 0:
                return False
    return True
