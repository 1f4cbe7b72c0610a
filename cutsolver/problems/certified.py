"""Link activation at fixed powers, with a certificate of the upper bound."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from cutsolver.formats import files
from cutsolver.methods.certifying import Certifier, sender_bound, write_certificate
from cutsolver.network.instance import Instance
from cutsolver.network.loads import Loads
from cutsolver.problems.problem import LONG_RUNS, SEARCH_HEURISTICS, Method, Problem
from cutsolver.state.result import Result
from cutsolver.state.settings import PROBLEM_OPTIONS, Settings
from cutsolver.state.tracker import Tracker

_REASON = "the checker knows link activation at fixed powers"


class Certified:
    """One solve, and then its certificate."""

    def __init__(self, settings: Settings, instance: Instance | None = None) -> None:
        self._certificate: Callable[[Instance, Result], dict[str, Any]]
        if settings.channels > 1 or (instance is not None and instance.channel_labels is not None):
            problem = self._on_channels()
        else:
            problem = self._on_one_channel()
        refusals = dict.fromkeys(PROBLEM_OPTIONS, _REASON)
        self.problem = replace(problem, asked_by="--certificate", refusals=refusals)

    def write(self, instance: Instance, result: Result, target: files.Source) -> None:
        write_certificate(self._certificate(instance, result), target)

    def _on_one_channel(self) -> Problem:
        certifier = Certifier()
        method = Method(certifier.run, SEARCH_HEURISTICS, long_runs=LONG_RUNS)
        self._certificate = certifier.certificate
        return Problem((), {"auto": method, "search": method}, first_bound=sender_bound)

    def _on_channels(self) -> Problem:
        from cutsolver.allocation.certifying import ChannelCertifier
        from cutsolver.problems import allocation, channels

        certifier = ChannelCertifier()
        self._certificate = certifier.certificate

        def usual(tracker: Tracker) -> Problem:
            own = tracker.instance.channel_labels is not None
            return allocation.over(channels.PROBLEM, tracker.settings, "its own channels" * own)

        def run(tracker: Tracker, loads: Loads) -> None:
            certifier.run(tracker)
            if not tracker.finished:
                usual(tracker).methods["auto"].run(tracker, loads)

        return Problem(("channels",), {"auto": Method(run, SEARCH_HEURISTICS)})
