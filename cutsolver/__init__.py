"""Exact maximum link activation in wireless networks under the SINR model.

The names in `__all__` are the public interface. Submodules are private, and may change.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from cutsolver import earlier_names as _earlier_names
from cutsolver.version import __version__

if TYPE_CHECKING:
    from cutsolver.api import *  # noqa: F403
    from cutsolver.branch_and_cut.engines.user_model import add_sinr_constraint
    from cutsolver.checking.check import Check, check
    from cutsolver.compiling import compile as compile
    from cutsolver.methods.listing.best_sets import Sets, best_sets
    from cutsolver.model.results.explanation import Explanation
    from cutsolver.studies.comparison import Comparison, compare
    from cutsolver.studies.explaining.explain import explain
    from cutsolver.studies.labels import Labels
    from cutsolver.studies.library.entries import library
    from cutsolver.studies.many import solve_many
    from cutsolver.studies.reports.plotting import plot
    from cutsolver.studies.scoring import Score, score

__all__ = [
    "ActiveLink",
    "Bounds",
    "Check",
    "Comparison",
    "Constraint",
    "Cut",
    "Explanation",
    "Flow",
    "Game",
    "InputError",
    "InputWarning",
    "Instance",
    "Labels",
    "Packing",
    "PowerBudget",
    "Result",
    "Route",
    "Schedule",
    "Score",
    "Sets",
    "Slot",
    "SolverError",
    "Step",
    "Throughput",
    "TracePoint",
    "Verification",
    "__version__",
    "add_sinr_constraint",
    "best_sets",
    "check",
    "compare",
    "convert",
    "explain",
    "export",
    "game",
    "generate",
    "info",
    "library",
    "pack",
    "plot",
    "read",
    "schedule",
    "score",
    "solve",
    "solve_many",
    "verify",
]

# A name is loaded on first use, from `api` unless it is listed here. So a solve does not pay for
# the reports or the checker, and the command line handles Ctrl-C before anything slow is loaded.
_LOADED_APART = {
    "InputError": "cutsolver.runtime.errors",
    "InputWarning": "cutsolver.runtime.errors",
    "SolverError": "cutsolver.runtime.errors",
    "add_sinr_constraint": "cutsolver.branch_and_cut.engines.user_model",
    "Check": "cutsolver.checking.check",
    "check": "cutsolver.checking.check",
    "Sets": "cutsolver.methods.listing.best_sets",
    "best_sets": "cutsolver.methods.listing.best_sets",
    "plot": "cutsolver.studies.reports.plotting",
    "Comparison": "cutsolver.studies.comparison",
    "compare": "cutsolver.studies.comparison",
    "Explanation": "cutsolver.model.results.explanation",
    "explain": "cutsolver.studies.explaining.explain",
    "Labels": "cutsolver.studies.labels",
    "library": "cutsolver.studies.library.entries",
    "solve_many": "cutsolver.studies.many",
    "Score": "cutsolver.studies.scoring",
    "score": "cutsolver.studies.scoring",
    # It is public, but `import *` must not hide Python's own `compile`.
    "compile": "cutsolver.compiling",
    # These are private. A user may hold one, and a pickle then finds its class here.
    "_FrozenError": "cutsolver.runtime.errors",
    "_LibraryEntry": "cutsolver.studies.library.entries",
    "_MemoryWarning": "cutsolver.runtime.errors",
    "_ModelTooLarge": "cutsolver.runtime.errors",
    "_Unwritten": "cutsolver.runtime.errors",
    "_Steps": "cutsolver.model.network.rate_table",
}


def _load(name: str) -> Any:
    if name not in __all__ and name not in _LOADED_APART:
        raise AttributeError(f"module 'cutsolver' has no attribute {name!r}")
    home = _import_module(_LOADED_APART.get(name, "cutsolver.api"))
    globals()[name] = getattr(home, name.removeprefix("_"))
    return globals()[name]


if not TYPE_CHECKING:  # A type checker would take any misspelt name for one of ours.
    __getattr__ = _load


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


_earlier_names.install()
