"""Link activation at fixed powers on one channel, with a certificate of the upper bound."""

import json

from cutsolver.formats import files
from cutsolver.methods.certifying import Certifier, sender_bound
from cutsolver.network.instance import Instance
from cutsolver.problems.problem import LONG_RUNS, SEARCH_HEURISTICS, Method, Problem
from cutsolver.state.result import Result
from cutsolver.state.settings import PROBLEM_OPTIONS

_REASON = "the checker knows link activation at fixed powers on one channel"


class Certified:
    """One solve, and then its certificate."""

    def __init__(self) -> None:
        self._certifier = Certifier()
        method = Method(self._certifier.run, SEARCH_HEURISTICS, long_runs=LONG_RUNS)
        self.problem = Problem(
            options=(),
            asked_by="--certificate",
            methods={"auto": method, "search": method},
            first_bound=sender_bound,
            refusals=dict.fromkeys(PROBLEM_OPTIONS, _REASON),
        )

    def write(self, instance: Instance, result: Result, target: files.Source) -> None:
        document = self._certifier.certificate(instance, result)
        files.write_text(target, json.dumps(document, separators=(",", ":")) + "\n")
