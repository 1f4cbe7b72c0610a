"""The modules under which releases up to 1.0.0 pickled our classes and functions.

`pickle` imports a class's module by its name. Where such a module is gone, a stand-in is imported,
which hands out today's class. New pickles need none of this: see `stored_names.py`.
"""

import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

EARLIER_MODULES = frozenset(
    f"cutsolver.{name}"
    for name in (
        "branch_and_cut.cuts.cut",
        "branch_and_cut.engines.user_model",
        "branch_and_cut.export",
        "checking.check",
        "checking.verify",
        "compiling",
        "cuts.cut",
        "engines.export",
        "errors",
        "exporting",
        "families",
        "formats.inspection",
        "formats.reading",
        "formats.writing",
        "inspection",
        "instance",
        "io.inspection",
        "io.reading",
        "io.writing",
        "listing.best_sets",
        "loads",
        "model.modes",
        "network.conflicts",
        "network.constraints",
        "network.families",
        "network.flows",
        "network.gains",
        "network.instance",
        "network.internal",
        "network.loads",
        "network.modes",
        "network.rate_table",
        "network.sinr_function",
        "problems.game",
        "problems.packing",
        "problems.scheduling.schedule",
        "reports.comparison",
        "reports.network_plot",
        "reports.plots",
        "reports.plotting",
        "result",
        "results.result",
        "results.schedule",
        "scheduling.schedule",
        "solving",
        "state.result",
        "state.schedule_result",
        "studies.comparison",
        "studies.game",
        "studies.labels",
        "studies.many",
        "studies.scoring",
        "support.errors",
        "verification",
    )
)


class _Record:
    """Stands for a private part of an earlier instance, whose attributes `pickling.py` reads."""


class _Dropped:
    """Stands for set-up that an earlier instance carried along, and that is computed anew."""

    def __new__(cls, *_: Any) -> "_Dropped":
        return super().__new__(cls)


_PRIVATE_CLASSES = {
    "Conflicts": _Record,
    "Details": _Record,
    "PathLoss": _Record,
    "SinrFunction": _Record,
    "Loads": _Dropped,
    "Modes": _Dropped,
}


def _member(name: str) -> Any:
    """What a name of an earlier module stands for today."""
    if name in _PRIVATE_CLASSES:
        return _PRIVATE_CLASSES[name]
    package = sys.modules["cutsolver"]
    if name in (*package.__all__, "compile"):
        return getattr(package, name)
    return getattr(package, f"_{name}")


class _StandIns:
    """A finder and loader of Python's import system. It is asked after all others."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if not name.startswith("cutsolver."):
            return None
        is_folder = any(module.startswith(f"{name}.") for module in EARLIER_MODULES)
        if is_folder or name in EARLIER_MODULES:
            return ModuleSpec(name, self, is_package=is_folder)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's usual empty module will do."""

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = _member


def install() -> None:
    sys.meta_path.append(_StandIns())
