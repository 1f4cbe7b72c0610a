"""Exact maximum link activation in wireless networks under the SINR model.

The names in `__all__` are the public interface. Submodules are private, and may change.
"""

from typing import TYPE_CHECKING, Any

from cutsolver.version import __version__

if TYPE_CHECKING:
    from cutsolver.api import *  # noqa: F403
    from cutsolver.branch_and_cut.engines.user_model import add_sinr_constraint
    from cutsolver.checking.check import Check, check
    from cutsolver.compiling import compile as compile
    from cutsolver.listing.best_sets import Sets, best_sets
    from cutsolver.reports.plotting import plot
    from cutsolver.studies.comparison import Comparison, compare
    from cutsolver.studies.labels import Labels
    from cutsolver.studies.many import solve_many
    from cutsolver.studies.scoring import Score, score

__all__ = [
    "ActiveLink",
    "Bounds",
    "Check",
    "Comparison",
    "Constraint",
    "Cut",
    "Flow",
    "Game",
    "InputError",
    "InputWarning",
    "Instance",
    "Labels",
    "Packing",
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
    "export",
    "game",
    "generate",
    "info",
    "pack",
    "plot",
    "read",
    "schedule",
    "score",
    "solve",
    "solve_many",
    "verify",
]


def _load(name: str) -> Any:
    """Reports and the checker load apart from the rest, so that solving never pays for them."""
    if name not in (*__all__, "compile"):  # `import *` must not hide Python's own `compile`.
        raise AttributeError(f"module 'cutsolver' has no attribute {name!r}")
    if name == "plot":
        from cutsolver.reports import plotting as home
    elif name in ("InputError", "InputWarning", "SolverError"):
        from cutsolver import errors as home  # type: ignore[no-redef]
    elif name in ("Check", "check"):
        from cutsolver.checking import check as home  # type: ignore[no-redef]
    elif name in ("Comparison", "compare"):
        from cutsolver.studies import comparison as home  # type: ignore[no-redef]
    elif name == "add_sinr_constraint":
        from cutsolver.branch_and_cut.engines import user_model as home  # type: ignore[no-redef]
    elif name in ("Sets", "best_sets"):
        from cutsolver.listing import best_sets as home  # type: ignore[no-redef]
    elif name == "compile":
        from cutsolver import compiling as home  # type: ignore[no-redef]
    elif name in ("Labels", "solve_many"):
        from cutsolver.studies import many as home  # type: ignore[no-redef]
    elif name in ("Score", "score"):
        from cutsolver.studies import scoring as home  # type: ignore[no-redef]
    else:
        from cutsolver import api as home  # type: ignore[no-redef]
    globals()[name] = getattr(home, name)
    return globals()[name]


if not TYPE_CHECKING:  # A type checker would take any misspelt name for one of ours.
    __getattr__ = _load


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
