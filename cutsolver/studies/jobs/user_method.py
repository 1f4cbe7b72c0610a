"""A user's function as a method: packed to travel, and then timed and verified like ours."""

import hashlib
import pickle
import sys
import sysconfig
from collections.abc import Callable
from contextlib import ExitStack, suppress
from copy import deepcopy
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from cutsolver.branch_and_cut.plugins import name_of
from cutsolver.checking import decision_verifier, set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods.configuration import Configuration
from cutsolver.methods.first_bound import degree_bound
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.results.result import Result
from cutsolver.model.settings import Plugin, Settings
from cutsolver.runtime.errors import InputError, located, quote
from cutsolver.runtime.stopping.clock import Clock


@dataclass(frozen=True)
class UserMethod:
    packed: bytes
    digest: str
    """Changes with the function's code, and with all that it refers to."""
    pickle_digest: str
    """By which earlier versions stored their jobs."""
    path: tuple[str, ...]

    @classmethod
    def of(cls, function: Callable[..., Any]) -> "UserMethod":
        """The user's own modules travel by value where they can, since a worker may lack them."""
        import cloudpickle

        modules, sources = _own_modules(), b""
        try:
            with ExitStack() as stack:
                registered = cloudpickle.list_registry_pickle_by_value()
                for module in (each for each in modules if each.__name__ not in registered):
                    cloudpickle.register_pickle_by_value(module)
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
                packed, meaning = _packed(function)
        except Exception:
            try:
                packed, meaning = _packed(function)
            except Exception as error:
                raise InputError(
                    f"the function cannot be sent to another process: {error}"
                ) from None
            for module in modules:
                with suppress(OSError):
                    sources += Path(str(module.__file__)).read_bytes()
        digest, former = (hashlib.sha256(part + sources).hexdigest() for part in (meaning, packed))
        return cls(packed, digest, former, tuple(map(str, sys.path)))

    def load(self) -> Callable[..., Any]:
        sys.path += [folder for folder in self.path if folder not in sys.path]
        return pickle.loads(self.packed)

    def solve(self, instance: Instance, asked: Configuration) -> Result:
        model = Model.of(instance, asked.problem)
        try:
            # The function gets a copy, so that it cannot change what it is judged by.
            function, copy = self.load(), deepcopy(instance)
            clock = Clock(None)
            answer = function(copy)
            seconds, cpu_seconds = clock.elapsed, clock.cpu_seconds
        except BaseException as error:
            raise InputError(f"the function raised {quote(error, 300)}") from None
        with located("the function's answer"):
            chosen = _chosen(answer, model)
        tracker = Tracker(model, asked.settings)
        for fault in (
            set_verifier.faults(model, chosen) + set_verifier.broken_rules(model, chosen.links)
        )[:1]:
            raise InputError(
                f"the function's set is not feasible: {fault}; `score` rates such sets"
            )
        tracker.tighten(degree_bound(tracker, model.loads), "degree bound")
        tracker.offer(chosen, "function")
        result = tracker.result()
        trace = (result.trace[-1]._replace(seconds=seconds),)
        return replace(
            result,
            seconds=seconds,
            cpu_seconds=cpu_seconds,
            trace=trace,
            status="optimal" if tracker.proved else "feasible",
        )


@dataclass(frozen=True)
class PackedPlugin:
    """A separator or a primal heuristic, which is unpacked for each job."""

    name: str
    function: UserMethod

    @classmethod
    def of(cls, function: Plugin) -> "PackedPlugin":
        with located(name := name_of(function)):
            return cls(name, UserMethod.of(function))

    def __call__(self, *arguments: Any) -> Any:
        return self.function.load()(*arguments)

    def __str__(self) -> str:
        return f"{self.name} ({self.function.digest[:16]})"


def unpacked(settings: Settings) -> Settings:
    return settings.with_plugins(lambda f: f.function.load() if isinstance(f, PackedPlugin) else f)


def _packed(function: Callable[..., Any]) -> tuple[bytes, bytes]:
    """The pickle, and bytes that change only when the function does."""
    import cloudpickle

    from cutsolver.studies.jobs.function_digest import digest_of

    packed = cloudpickle.dumps(function)
    try:
        return packed, digest_of(function)
    except (RecursionError, pickle.PicklingError):  # A set with a member that refers to the set.
        return packed, packed


def _chosen(answer: Any, model: Model) -> Activation:
    """Where powers are chosen, floats are powers. Under thresholds, 0.0 and 1.0 stay a mask."""
    array = decision_verifier.as_array(answer, "it")
    count, levels = model.instance.link_count, model.levels is not None
    if array.dtype.kind == "f" and array.shape == (count,) and model.channels == 1:
        telling = model.continuous or not np.isin(array, (0, 1)).all()
        if levels or (model.power_control and telling):
            return decision_verifier.at_powers(model, array)
    if levels:
        raise InputError("under --power-levels it must be a power for each link, on one channel")
    chosen = decision_verifier.mask_or_indices(answer, count, model.channels)
    return decision_verifier.with_powers(model, chosen) if model.power_control else chosen


def _own_modules() -> list[ModuleType]:
    installed = (
        *(sysconfig.get_path(key) for key in ("stdlib", "purelib")),
        str(Path(__file__).parents[2]),
    )
    return [
        module
        for name, module in sorted(sys.modules.copy().items())
        if type(module) is ModuleType
        and module.__name__ == name
        and (file := str(vars(module).get("__file__"))).endswith(".py")
        and not (file.startswith(installed) or "-packages" in file)
    ]
