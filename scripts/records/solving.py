"""From a run to a record, and from two records to the better one."""

import tempfile
from pathlib import Path
from typing import Any

import cutsolver
from cutsolver.io.library.shipped import ShippedNetwork
from cutsolver.studies.library import solutions
from cutsolver.studies.library.records import EASY_SECONDS, Record
from cutsolver.studies.reports.values import agree, exceeds, meet

_WARM_UP_SECONDS = 0.2
"""A first run of this length loads most of the code, which the timed one then need not."""


def solve(network: ShippedNetwork, content: bytes, time_limit: float) -> Record:
    """The record of one run on one thread. Its solution is verified as it will be stored."""
    command = getattr(cutsolver, network.command)
    keywords = network.options | {"interrupts": "raise"}
    command(_read(content), time_limit=_WARM_UP_SECONDS, **keywords)
    instance = _read(content)  # Anew, since an instance keeps the set-up of its solves.
    answer = command(instance, time_limit=time_limit, **keywords)
    document = answer.to_dict()

    minimised = network.command == "schedule" or answer.minimised
    value = document["upper_bound" if minimised else "lower_bound"]
    if None in (document["lower_bound"], document["upper_bound"]):
        raise cutsolver.SolverError("the run has ended without a solution or without a bound")
    solution = solutions.compact(instance, answer)
    verdict = cutsolver.verify(instance, solutions.expanded(instance, solution, network.options))
    if not verdict or not agree(verdict.value, value, whole=False):
        raise cutsolver.SolverError(f"the solution of value {value} fails its check: {verdict}")

    run: dict[str, Any] = {
        "version": cutsolver.__version__,
        "method": "auto" if network.command == "solve" else answer.policy,
        "threads": 1,
        "time_limit": time_limit,
        "seconds": round(answer.seconds, 3),
    }
    return Record(
        lower_bound=document["lower_bound"],
        upper_bound=document["upper_bound"],
        minimised=minimised,
        difficulty=_difficulty(answer.status, answer.seconds),
        solution_by=run,
        bound_by=run,
        solution=solution,
    )


def _read(content: bytes) -> cutsolver.Instance:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "network.json")
        path.write_bytes(content)
        return cutsolver.read(path)


def _difficulty(status: str, seconds: float) -> str:
    if status != "optimal":
        return "open"
    return "easy" if seconds <= EASY_SECONDS else "hard"


def better_of(old: Record, new: Record) -> Record:
    """The better solution and the better bound of two records of one entry.

    A tie goes to the old run, unless the new one is a proof, whose time then says the class.
    """
    old_value, old_bound = old.as_maximised()
    new_value, new_bound = new.as_maximised()
    value = max(old_value, new_value)
    bound = min(old_bound, new_bound)
    if exceeds(value, bound, whole=False):
        raise cutsolver.SolverError(
            f"CONTRADICTION: the record is [{old.lower_bound}, {old.upper_bound}], "
            f"but this run gives [{new.lower_bound}, {new.upper_bound}]"
        )

    is_proof = new.difficulty != "open"
    first, second = (new, old) if is_proof else (old, new)
    finder = max(first, second, key=lambda record: record.as_maximised()[0])
    prover = min(first, second, key=lambda record: record.as_maximised()[1])
    lower, upper = (prover, finder) if new.minimised else (finder, prover)

    if is_proof:
        difficulty = new.difficulty
    elif old.difficulty == "easy" and new.bound_by["time_limit"] < EASY_SECONDS:
        difficulty = "easy"  # So short a run says nothing of the class.
    elif old.difficulty != "open" or meet(value, bound, whole=False):
        difficulty = "hard"
    else:
        difficulty = "open"
    return finder._replace(
        lower_bound=lower.lower_bound,
        upper_bound=upper.upper_bound,
        difficulty=difficulty,
        bound_by=prover.bound_by,
    )
