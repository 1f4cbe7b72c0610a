"""The part of an explanation about a link that is off: what blocks it, and what it would cost."""

import math

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.model.model import Model
from cutsolver.model.network.naming import link_name
from cutsolver.model.results.explanation import Explanation
from cutsolver.model.results.result import Result, negated
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.studies.explaining.conflict_report import with_conflict
from cutsolver.studies.explaining.deletion_filter import diagnose
from cutsolver.studies.explaining.set_problem import SetProblem
from cutsolver.studies.explaining.wording import extended, link_listing, sentence


def with_forced_link(
    why: Explanation, problem: SetProblem, link: int, best: Result | None, clock: Clock
) -> Explanation:
    """Add why a link is not among `why.links`. `best` is the problem's result, if it is known."""
    name = link_name(problem.instance, link)
    forced = problem.requiring([link], leader=link)
    diagnosis = diagnose(forced, clock)
    if diagnosis.feasible is False:
        why = extended(why, f"No solution has {name} on.", can_be_on=False, cost=math.inf)
        return with_conflict(why, forced, diagnosis, "for it to be on", clock)
    why = extended(why, can_be_on=diagnosis.feasible)

    joined = forced.requiring([each.index for each in why.links], leader=link)
    diagnosis = diagnose(joined, clock)
    if diagnosis.feasible is False:
        why = extended(why, sentence(f"{name} is off, and cannot join the solution's links"))
        why = with_conflict(why, joined, diagnosis, "for it to join them", clock)
    elif diagnosis.feasible:
        text = f"{name} is off, but nothing blocks it: some solution has it and all of these links"
        why = extended(why, sentence(text))
    else:
        why = extended(why, sentence(f"{name} is off, and a limit left open what blocks it"))
    return _with_cost(why, problem.model, best or problem.best(clock), forced, clock)


def has_solution(model: Model, result: Result) -> bool:
    """Whether a result's links are a solution. A solve that has found none lists no links."""
    return not set_verifier.broken_rules(model, np.flatnonzero(result.active))


def _with_cost(
    why: Explanation, model: Model, best: Result, forced: SetProblem, clock: Clock
) -> Explanation:
    """Add how much worse the optimum is with the link on, and how such a solution differs."""
    with_it = forced.best(clock)
    if not (has_solution(model, best) and has_solution(forced.model, with_it)):
        return extended(why, "A limit left open what forcing it on costs.")
    why = extended(why, can_be_on=True)
    best_value, best_bound = _maximised(best)
    forced_value, forced_bound = _maximised(with_it)
    unit = " W" if best.minimised else ""

    if best.status == with_it.status == "optimal":
        cost = max(0.0, best_value - forced_value)
        about = "" if model.loose_gap is None else "about "
        text = (
            f"Forcing it on costs {about}{cost:.6g}{unit}: the optimum is "
            f"{_value(with_it):.6g}{unit} with it, and {_value(best):.6g}{unit} otherwise."
        )
        why = extended(why, text, cost=cost)
    else:
        least = max(0.0, best_value - forced_bound)
        most = max(least, best_bound - forced_value)
        text = f"Forcing it on costs from {least:.6g} to {most:.6g}{unit}; a limit left that open."
        why = extended(why, text)
    return extended(why, *_differences(why, model, with_it))


def _value(result: Result) -> float:
    return result.upper_bound if result.minimised else result.lower_bound


def _maximised(result: Result) -> tuple[float, float]:
    """A result's value and its bound, with the sign at which more is better."""
    bounds = result.lower_bound, result.upper_bound
    return negated(*bounds) if result.minimised else bounds


def _differences(why: Explanation, model: Model, with_it: Result) -> list[str]:
    """A sentence on the other links in which the forced solution differs, if there are any."""
    before = {each.index for each in why.links}
    after = {each.index for each in with_it.links if each.index != why.link}
    clauses = [
        f"turns {state} {link_listing(model.instance, sorted(links))}"
        for state, links in (("off", before - after), ("on", after - before))
        if links
    ]
    return [f"The best solution found with it {'; it '.join(clauses)}."] if clauses else []
