"""The versions and hardware behind a measurement."""

import os
import platform
import re
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from cutsolver.version import __version__

_PACKAGES = ("numpy", "scipy", "numba", "pyscipopt", "highspy", "scs")


@cache
def environment() -> dict[str, Any]:
    """The versions and the hardware of this process, as a row and `run.json` store them."""
    return {"versions": _versions(), "hardware": _hardware()}


def _versions() -> dict[str, str]:
    from cutsolver.branch_and_cut.engines import scip

    versions = {"cutsolver": __version__, "python": platform.python_version()}
    for package in _PACKAGES:
        versions[package] = metadata.version(package)
    versions["scip"] = scip.version()
    return versions


def _hardware() -> dict[str, Any]:
    processor = platform.processor()
    with suppress(OSError, IndexError):  # Linux has a more telling name.
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    memory_gib = None
    with suppress(AttributeError, OSError, ValueError):  # Windows has no `sysconf`.
        memory_gib = round(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30)
    return {
        "processor": processor,
        "cores": os.cpu_count(),
        "memory_gib": memory_gib,
        "system": platform.platform(),
    }
