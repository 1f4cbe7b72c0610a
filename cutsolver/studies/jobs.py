"""One method on one instance, and the row that it gives."""

import hashlib
import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from cutsolver import solving
from cutsolver.network import families
from cutsolver.network.loads import weight_unit
from cutsolver.reports.summary import SETUP, Row
from cutsolver.state.result import plain
from cutsolver.state.settings import Settings
from cutsolver.studies.entries import Entry
from cutsolver.studies.user_method import UserMethod, unpacked
from cutsolver.support.errors import InputError, MemoryWarning, SolverError

_TRACE_POINTS = 200
"""About so many are stored for each job."""


@dataclass(frozen=True)
class Job:
    entry: Entry
    label: str
    settings: Settings
    function: UserMethod | None = None

    @property
    def key(self) -> str:
        """Changes with the instance or a setting, but not when a later version adds an option."""
        return self._key(self.function.digest if self.function else None)

    @property
    def former_key(self) -> str:
        """That of a function's job in a run that an earlier version stored."""
        return self._key(self.function.pickle_digest if self.function else None)

    def _key(self, function: str | None) -> str:
        changed = {k: v for k, v in self.settings.to_dict().items() if v != getattr(Settings, k)}
        changed |= {"function": function} if function else {}
        identity = self.entry.name, self.entry.digest, self.label, sorted(changed.items())
        return hashlib.sha256(repr(identity).encode()).hexdigest()[:32]

    def row(self, status: str, **fields: Any) -> Row:
        names = {"key": self.key, "instance": self.entry.name, "method": self.label}
        return names | {"status": status} | fields

    def failed(self, error: str) -> Row:
        return self.row("failed", error=error)


def run_job(job: Job) -> Row:
    try:
        with warnings.catch_warnings(action="ignore"):
            warnings.simplefilter("error", MemoryWarning)  # So that it can be retried.
            instance = job.entry.load()
            solver = job.function or solving.problem_of(job.settings, instance)
            result = solver.solve(instance, unpacked(job.settings))
    except (InputError, SolverError) as error:
        return job.failed(str(error))
    except (MemoryError, MemoryWarning):
        return job.failed("ran out of memory")
    except Exception as error:
        return job.failed(f"crashed with {error!r}")
    document, trace = result.to_dict(), result.trace
    return job.row(
        result.status,
        links=instance.link_count,
        **{key: document[key] for key in ("lower_bound", "upper_bound", "gap", "seconds")},
        whole=job.settings.objective == "weight" and (weight_unit(instance) or 0.5).is_integer(),
        cpu_seconds=result.cpu_seconds,
        **{key: result.statistics.get(key) for key in ("root_bound", "root_finished", *SETUP)},
        tree_nodes=result.statistics["tree_nodes"],
        cuts=sum(result.statistics["cuts"].values()),
        statistics=result.statistics,
        **({"rests_on": result.rests_on} if result.rests_on else {}),
        active=[
            [
                link.sender,
                link.receiver,
                link.channel,
                plain(link.power) if link.vertex else link.power,
            ]
            for link in result.links
        ],
        trace=[point[:3] for point in (*trace[: -1 : len(trace) // _TRACE_POINTS + 1], trace[-1])],
    )


@cache
def warm_up(settings: Settings) -> None:
    """Load or compile a method's code on a small network, so that no job's time includes that."""
    settings = settings.with_plugins(lambda _: None)
    networks = [families.mesh(nodes, side=4000) for nodes in (12, 16)]
    networks += [families.mesh(40)] * (
        settings.method == "m2-iterative" and settings.uses("local-search") and settings.dominance
    )
    if settings.method in ("auto", "search") and not settings.power_control:
        # The lists and the annealing join in only after a while.
        rated = settings.objective == "rate"
        networks += [families.d2d(24) if rated else families.weighted(80)] * (
            settings.channels == 1
        )
    networks += [families.subbands(8, channels=2)] * (settings.objective == "rate")
    if settings.objective == "rate" and settings.power_control:
        networks = [families.adhoc(6), families.gaussian(13)]
    networks += [families.rooms(4)] * (settings.objective == "rate")
    for network in networks:
        with suppress(InputError):
            solving.problem_of(settings, network).solve(
                network,
                replace(settings, time_limit=None, gap=0, channels=min(2, settings.channels)),
            )
