"""A user's function as a method: it is timed, its answer is verified, and that gives a `Result`."""

from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np

from cutsolver.checking import decision_verifier, set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods.configuration import Configuration
from cutsolver.methods.first_bound import degree_bound
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.results.result import Result
from cutsolver.runtime.errors import InputError, located, quote
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.studies.jobs.packing import PackedFunction


def solve_by_function(
    packed: PackedFunction, instance: Instance, configuration: Configuration
) -> Result:
    """The function's answer with a trivial upper bound. The times are those of the call alone."""
    model = Model.of(instance, configuration.problem)
    answer, seconds, cpu_seconds = _timed_call(packed, instance)
    with located("the function's answer"):
        chosen = _activation_of(answer, model)

    tracker = Tracker(model, configuration.settings)
    faults = set_verifier.faults(model, chosen) + set_verifier.broken_rules(model, chosen.links)
    if faults:
        raise InputError(
            f"the function's set is not feasible: {faults[0]}; `score` rates such sets"
        )
    tracker.tighten(degree_bound(tracker, model.loads), "degree bound")
    tracker.offer(chosen, "function")
    result = tracker.result()
    last_point = result.trace[-1]._replace(seconds=seconds)
    return replace(
        result,
        seconds=seconds,
        cpu_seconds=cpu_seconds,
        trace=(last_point,),
        status="optimal" if tracker.proved else "feasible",
    )


def _timed_call(packed: PackedFunction, instance: Instance) -> tuple[Any, float, float]:
    """The function's answer, its seconds, and its processor seconds."""
    try:
        function = packed.load()
        copy = deepcopy(instance)  # So that the function cannot change what it is judged by.
        clock = Clock(None)
        answer = function(copy)
        return answer, clock.elapsed, clock.cpu_seconds
    except BaseException as error:
        raise InputError(f"the function raised {quote(error, 300)}") from None


def _activation_of(answer: Any, model: Model) -> Activation:
    """The links that an answer switches on. It is a mask, indices, or a power for each link."""
    array = decision_verifier.as_array(answer, "it")
    if _holds_powers(array, model):
        return decision_verifier.at_powers(model, array)
    if model.levels is not None:
        raise InputError("under --power-levels it must be a power for each link, on one channel")
    chosen = decision_verifier.mask_or_indices(answer, model.instance.link_count, model.channels)
    return decision_verifier.with_powers(model, chosen) if model.power_control else chosen


def _holds_powers(array: np.ndarray, model: Model) -> bool:
    """Whether an answer is read as powers: a float for each link, where powers are chosen."""
    is_float_by_link = array.dtype.kind == "f" and array.shape == (model.instance.link_count,)
    if not is_float_by_link or model.channels > 1:
        return False
    if model.levels is not None:
        return True
    # Where only thresholds are to be met, an answer of 0.0 and 1.0 alone is a mask.
    is_mask = not model.continuous and np.isin(array, (0, 1)).all()
    return model.power_control and not is_mask
