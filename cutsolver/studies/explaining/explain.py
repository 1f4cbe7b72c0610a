"""The entry point `explain`, which picks the parts of an explanation that the question needs."""

from typing import Any, Unpack

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.listed import listed_links
from cutsolver.model.instance import Instance, require_instance
from cutsolver.model.results.explanation import Explanation
from cutsolver.model.results.result import Result
from cutsolver.runtime.arguments.public import public
from cutsolver.runtime.errors import InputError, WarningSummary, counted
from cutsolver.runtime.stopping import ctrl_c
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.runtime.stopping.ctrl_c import Interrupts
from cutsolver.runtime.wording import for_the_caller
from cutsolver.studies.explaining import margins
from cutsolver.studies.explaining.conflict_report import with_conflict
from cutsolver.studies.explaining.deletion_filter import diagnose
from cutsolver.studies.explaining.forcing import has_solution, with_forced_link
from cutsolver.studies.explaining.problem import Problem
from cutsolver.studies.explaining.request import ExplainKeywords, Solution, link_index, read_request
from cutsolver.studies.explaining.set_problem import SetProblem
from cutsolver.studies.explaining.wording import extended, items, sentence


@public
def explain(
    instance: Instance,
    solution: Any = None,
    link: Any = None,
    *,
    encoding: str | None = None,
    interrupts: Interrupts = "return",
    **problem: Unpack[ExplainKeywords],
) -> Explanation:
    """Say why a problem is infeasible, how near a solution is to failing, or why a link is off.

    Args:
        instance: The network.
        solution: A set of links in any form that `verify` takes, feasible or not. A result or a
            schedule brings its own problem. Without one, a feasible problem is solved first.
        link: An index, a (sender, receiver) pair, or a vertex's id: what blocks this link, and what
            would it cost to force it on?
        encoding: Of a solution's file that is not Unicode.
        interrupts: As for `solve`.
        **problem: The keywords of `solve` that pose a problem, and `time_limit`, `threads` and
            `seed`. With `schedule=True`, `rates` or the objective 'length', they pose one of
            `schedule`.
    """
    require_instance(instance, "explain")
    posed, given = read_request(instance, solution, dict(problem), encoding)
    index = None if link is None else link_index(instance, link)
    if posed.model.is_schedule and index is not None:
        raise InputError("--link cannot be combined with a schedule, in which no link is just off")

    clock = Clock(posed.settings.time_limit)
    # The user's problem has given its warnings. Those of our changed copies are never told.
    quietly = WarningSummary().about(0, instance.name)
    why = Explanation(status="undecided", sentences=("The explanation was interrupted.",))
    with ctrl_c.policy(interrupts), clock.catching_interrupts(), quietly:
        if isinstance(posed, SetProblem) and given is not None:
            why = _of_solution(posed, given, index, None, clock)
        else:
            why = _of_problem(posed, index, clock)
    return why


def _of_problem(problem: Problem, link: int | None, clock: Clock) -> Explanation:
    """The conflict of an infeasible problem, or else the explanation of its best solution."""
    name = problem.instance.name
    diagnosis = diagnose(problem, clock)
    if diagnosis.feasible is None:
        text = f"{name}: a limit left open whether the problem is feasible."
        return Explanation(status="undecided", sentences=(text,), link=link)
    if not diagnosis.feasible:
        text = f"{name}: the problem is infeasible."
        can_be_on = None if link is None else False
        why = Explanation(status="infeasible", sentences=(text,), link=link, can_be_on=can_be_on)
        return with_conflict(why, problem, diagnosis, "to make the problem feasible", clock)
    if not isinstance(problem, SetProblem):
        text = f"{name}: the problem is feasible, since a schedule can serve all that it must."
        return Explanation(status="feasible", sentences=(text,))

    best = problem.best(clock)
    if not has_solution(problem.model, best):
        text = f"{name}: the problem is feasible, but a limit stopped the search for its optimum."
        return Explanation(status="feasible", sentences=(text,), link=link)
    chosen = listed_links(problem.model.instance, {"links": list(best.links)}).chosen
    why = _of_solution(problem, Solution(chosen, []), link, best, clock)
    if problem.instance.demands is None and problem.instance.flows is None:
        return why
    hint = "This leaves the network's demands aside. To explain those, pass --schedule."
    return extended(why, for_the_caller(hint))


def _of_solution(
    problem: SetProblem, solution: Solution, link: int | None, best: Result | None, clock: Clock
) -> Explanation:
    """The verdict on a set and its margins. `best` is the result that it comes from, if ours."""
    model = problem.model
    chosen = solution.chosen
    broken = set_verifier.broken_rules(model, chosen.links) + set_verifier.faults(model, chosen)
    faults = solution.faults + broken
    status = "infeasible" if faults else "feasible"
    links = np.unique(chosen.links).tolist()

    size = counted(len(links), "link")
    if best is None:
        verdict = f"the solution, with {size}, is {status}"
    else:
        quality = "an optimal solution" if best.status == "optimal" else "the best solution found"
        verdict = f"the problem is feasible, and {quality} has {size}"
    opening = (f"{problem.instance.name}: {verdict}.", *items(faults))
    why = Explanation(status=status, sentences=opening, faults=tuple(faults), link=link)
    receptions = margins.receptions(model, chosen)
    why = margins.with_margins(why, receptions)

    if link is None:
        why = extended(why, *margins.margin_sentences(model, receptions))
        return _with_conflict_of_links(why, problem.requiring(links), clock) if broken else why
    if link not in links:
        return with_forced_link(why, problem, link, best, clock)
    own = [margins.described(model, each) for each in receptions if each.link.index == link]
    why = extended(why, "The link is already on.", *map(sentence, own))
    return why if faults else extended(why, can_be_on=True)


def _with_conflict_of_links(why: Explanation, problem: SetProblem, clock: Clock) -> Explanation:
    """Add why an infeasible set fails. In `problem`, all of its links must be on."""
    diagnosis = diagnose(problem, clock)
    if diagnosis.feasible is None:
        return extended(why, "A limit left open whether any solution has all of these links.")
    if diagnosis.feasible:
        text = "Some solution has all of these links, with other powers, channels or further links."
        return extended(why, text)
    return with_conflict(why, problem, diagnosis, "for a solution to have all these links", clock)
