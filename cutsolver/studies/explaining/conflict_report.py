"""The part of an explanation that states a conflict and its mends."""

from collections.abc import Iterator

from cutsolver.model.results.explanation import Explanation
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.studies.explaining.deletion_filter import Diagnosis
from cutsolver.studies.explaining.members import Kind, numbers_of, requirement
from cutsolver.studies.explaining.mends import Trial, trials
from cutsolver.studies.explaining.problem import Problem
from cutsolver.studies.explaining.wording import extended, items

_HEADINGS = {
    (True, True): "Any one of these changes is enough {goal}:",
    (True, False): "Any one of these resolves this conflict, but other conflicts remain:",
    (True, None): "Any one of these resolves this conflict; a limit left open if others remain:",
    (False, False): "The conflict stays even if:",
    (None, None): "A limit left open whether it would help if:",
}
"""By whether a change mends the conflict, and whether it mends the whole problem."""


def with_conflict(
    why: Explanation, problem: Problem, diagnosis: Diagnosis, goal: str, clock: Clock
) -> Explanation:
    """Add the conflict of an infeasible problem. `goal` says what mending all of it achieves."""
    conflict = sorted(diagnosis.conflict)
    texts = [requirement(problem.model, member) for member in conflict]
    sentences = [_heading(diagnosis), *items(texts)]
    cause = problem.cause(conflict, clock)
    if cause is not None:
        sentences.append(cause)
    tried = trials(problem, diagnosis, clock)
    members = [
        {"kind": member.kind.value, "index": member.number, "text": text}
        for member, text in zip(conflict, texts, strict=True)
    ]
    return extended(
        why,
        *sentences,
        *_advice(tried, goal),
        conflict=numbers_of(conflict, Kind.LINK, Kind.DEMAND),
        members=tuple(members),
        irreducible=not diagnosis.doubtful,
        mends=tuple(trial.to_dict() for trial in tried if trial.mends_conflict),
    )


def _heading(diagnosis: Diagnosis) -> str:
    count = len(diagnosis.conflict)
    if count == 1:
        return "This requirement cannot hold, even by itself:"
    claim = f"These {count:,} requirements cannot hold together"
    if diagnosis.doubtful:
        return f"{claim}. A limit left open if {len(diagnosis.doubtful):,} of them are needed:"
    return f"{claim}, though without any one of them the rest can:"


def _advice(tried: list[Trial], goal: str) -> Iterator[str]:
    for outcome, heading in _HEADINGS.items():
        texts = [
            trial.text if trial.least else f"{trial.text} (a limit left open if less will do)"
            for trial in tried
            if (trial.mends_conflict, trial.mends_all) == outcome
        ]
        if texts:
            yield heading.format(goal=goal)
            yield from items(texts)
