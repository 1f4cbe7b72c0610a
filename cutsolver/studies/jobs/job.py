"""One method on one instance, and the row that it gives."""

import hashlib
import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from cutsolver.checking import set_verifier
from cutsolver.methods.configuration import Configuration
from cutsolver.model import families
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.loads import weight_unit
from cutsolver.model.results.result import plain
from cutsolver.runtime.arrays import no_links
from cutsolver.runtime.errors import InputError, MemoryWarning, SolverError
from cutsolver.studies.jobs.entries import Entry
from cutsolver.studies.jobs.user_method import UserMethod, unpacked
from cutsolver.studies.reports.summary import SETUP, Row

_TRACE_POINTS = 200
"""About so many are stored for each job."""


@dataclass(frozen=True)
class Job:
    entry: Entry
    label: str
    asked: Configuration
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
        changed = self.asked.settings.changes | self.asked.problem.changes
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
            asked = replace(job.asked, settings=unpacked(job.asked.settings))
            result = job.function.solve(instance, asked) if job.function else asked.solve(instance)
    except (InputError, SolverError) as error:
        return job.failed(str(error))
    except (MemoryError, MemoryWarning):
        return job.failed("ran out of memory")
    except Exception as error:
        return job.failed(f"crashed with {error!r}")
    document, trace = result.to_dict(), result.trace
    thinned = (*trace[: -1 : len(trace) // _TRACE_POINTS + 1], trace[-1])
    return job.row(
        result.status,
        links=instance.link_count,
        **{key: document[key] for key in ("lower_bound", "upper_bound", "gap", "seconds")},
        whole=not asked.problem.aim.rated and (weight_unit(instance) or 0.5).is_integer(),
        cpu_seconds=result.cpu_seconds,
        **{key: result.statistics.get(key) for key in ("root_bound", "root_finished", *SETUP)},
        tree_nodes=result.statistics["tree_nodes"],
        cuts=sum(result.statistics["cuts"].values()),
        statistics=result.statistics,
        **({"unsolved": True} if not result.links and _needs_links(instance, asked) else {}),
        **({"log_weight": float(instance.weights.sum())} if asked.problem.aim.logarithmic else {}),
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
        trace=[(seconds, plain(lower), upper) for seconds, lower, upper, _ in thinned],
    )


def _needs_links(instance: Instance, asked: Configuration) -> bool:
    with warnings.catch_warnings(action="ignore"):
        return bool(set_verifier.broken_rules(Model.of(instance, asked.problem), no_links()))


@cache
def warm_up(asked: Configuration) -> None:
    """Load or compile a method's code on a small network, so that no job's time includes that."""
    settings, problem = asked.settings.with_plugins(lambda _: None), asked.problem
    networks, rated = [families.mesh(nodes, side=4000) for nodes in (12, 16)], problem.aim.rated
    if settings.method == "m2-iterative" and settings.uses("local-search") and settings.dominance:
        networks.append(families.mesh(40))
    if (
        settings.method in ("auto", "search")
        and not problem.power_control
        and problem.channels == 1
    ):
        # The lists and the annealing join in only after a while.
        networks.append(families.d2d(24) if rated else families.weighted(80))
    if rated:
        powers = [families.adhoc(6), families.gaussian(13)]
        networks = (
            powers if problem.power_control else [*networks, families.subbands(8, channels=2)]
        )
        networks += [families.rooms(4)] * (not problem.aim.chooses_powers)
    problem = replace(problem, channels=min(2, problem.channels))
    for network in networks:
        with suppress(InputError):
            Configuration(problem, replace(settings, time_limit=None, gap=0)).solve(network)
