"""Exact maximum link activation in wireless networks under the SINR model.

The names in `__all__` are the public interface. Submodules are private, and may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from cutsolver.errors import InputError, InputWarning, SolverError
from cutsolver.exporting import convert, export
from cutsolver.families import generate
from cutsolver.formats.reading import read
from cutsolver.inspection import info
from cutsolver.instance import Instance
from cutsolver.problems.game import Game, game
from cutsolver.problems.packing import Packing, pack
from cutsolver.problems.scheduling.schedule import Schedule, Slot, schedule
from cutsolver.result import ActiveLink, Result
from cutsolver.solving import solve
from cutsolver.verification import Verification, verify
from cutsolver.version import __version__

if TYPE_CHECKING:
    from cutsolver.reports.comparison import Comparison, compare
    from cutsolver.reports.plots import plot

__all__ = [
    "ActiveLink",
    "Comparison",
    "Game",
    "InputError",
    "InputWarning",
    "Instance",
    "Packing",
    "Result",
    "Schedule",
    "Slot",
    "SolverError",
    "Verification",
    "__version__",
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
    "solve",
    "verify",
]

_REPORTS = {"Comparison": "comparison", "compare": "comparison", "plot": "plots"}


def __getattr__(name: str) -> Any:
    """Reports load on first use, so that solving never pays for them."""
    if name in _REPORTS:
        return getattr(importlib.import_module(f"cutsolver.reports.{_REPORTS[name]}"), name)
    raise AttributeError(f"module 'cutsolver' has no attribute {name!r}")
