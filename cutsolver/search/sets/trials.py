"""A *trial*: the SINRs and values of the chosen items together with one candidate."""

import math

from cutsolver.model.network.sinr_function import RISE
from cutsolver.runtime.kernels.formulas import shannon
from cutsolver.runtime.kernels.jit import helper, step
from cutsolver.search.sets.calls import call
from cutsolver.search.sets.tables import (
    CHARGE,
    FAULTY_DEPTH,
    GAIN,
    LEAST_SINR,
    NEXT,
    NOISE,
    PATH_BOUND,
    PATH_VALUE,
    RATES,
    THRESHOLDS,
    TRIALS,
    WEIGHT,
    WORK,
    SetProblem,
    SetState,
)


@helper
def try_candidate(problem: SetProblem, state: SetState, depth: int, place: int) -> bool:
    """Fill in a candidate's figures but REST. Returns False if the user's function is at fault."""
    path = state.path
    figures = state.figures[depth]
    path[depth] = state.candidates[depth, place]
    state.counters[TRIALS] += 1
    state.counters[WORK] += problem.call_work + 2 * depth * depth
    if problem.address and not _ask_the_function(problem, state, depth, place):
        state.counters[FAULTY_DEPTH] = depth
        return False

    path_bound = 0.0
    path_value = 0.0
    gain = 0.0
    for level in range(depth + 1):
        member = path[level]
        if problem.address:
            sinr = state.sinr[depth, place, level]
        else:
            sinr = _summed_sinr(problem, state, depth, member)
        if not sinr >= problem.facts[LEAST_SINR, member]:
            gain = -math.inf
            break
        weight = problem.facts[WEIGHT, member]
        charge = problem.facts[CHARGE, member]
        earned = weight * _rate(problem, sinr) if weight else 0.0
        # A negative weight on a rate costs less once further links have lowered that rate.
        rate_is_fixed = problem.steps.shape[1] == 1
        most_earned = earned if weight > 0 or rate_is_fixed else 0.0
        member_bound = most_earned - charge
        path_bound += member_bound
        path_value = path_value + earned - charge
        # The candidate comes last, so this ends as its own gain.
        gain = max(member_bound, 0.0) if member_bound > -math.inf else member_bound

    figures[GAIN, place] = min(figures[GAIN, place], gain)
    figures[PATH_BOUND, place] = path_bound
    figures[PATH_VALUE, place] = path_value
    if depth == 1:
        state.beside[path[0], path[1]] = figures[GAIN, place]
    return True


@step
def _summed_sinr(problem: SetProblem, state: SetState, depth: int, member: int) -> float:
    """The SINR of one item of path[:depth + 1], from the matrix."""
    inverse_sinr = problem.facts[NOISE, member]
    for level in range(depth + 1):
        inverse_sinr += problem.heard[member, state.path[level]]
    return 1 / inverse_sinr


@step
def _rate(problem: SetProblem, sinr: float) -> float:
    """The rate of the highest step that the SINR reaches; or Shannon's, if there are no steps."""
    steps = problem.steps
    for place in range(steps.shape[1] - 1, -1, -1):
        if sinr >= steps[THRESHOLDS, place] or place == 0:
            return steps[RATES, place]
    return shannon(sinr / problem.snr_gap, problem.top)


@helper
def _ask_the_function(problem: SetProblem, state: SetState, depth: int, place: int) -> bool:
    """Fill in state.sinr[depth, place] from the user's function, and say whether that is sound.

    Every bound rests on this: a further link raises no SINR. So each answer is checked against that
    for the smaller set.
    """
    path = state.path
    _sort_links(problem, state, depth + 1)
    failed = call(problem.address, state.asked_links, depth + 1, state.answered_sinr)
    if failed:
        return False
    sound = True
    for level in range(depth + 1):
        at = 0
        while state.asked_links[at] != problem.link[path[level]]:
            at += 1
        sinr = state.answered_sinr[at]
        if level < depth:  # As it was without the candidate.
            parent_place = state.places[depth - 1, NEXT] - 1
            sinr_before = state.sinr[depth - 1, parent_place, level]
        else:  # As the candidate was alone.
            sinr_before = state.sinr[0, path[level], 0]
        state.sinr[depth, place, level] = sinr
        sound &= 0 <= sinr <= sinr_before * RISE
    return sound


@step
def _sort_links(problem: SetProblem, state: SetState, count: int) -> None:
    """Write the links of path[:count] to `asked_links`, ascending as the function expects them."""
    links = state.asked_links
    for level in range(count):
        link = problem.link[state.path[level]]
        at = level
        while at and links[at - 1] > link:
            links[at] = links[at - 1]
            at -= 1
        links[at] = link
