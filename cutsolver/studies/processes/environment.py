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
    from cutsolver.branch_and_cut.engines import scip

    processor, memory = platform.processor(), None
    with suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    with suppress(AttributeError, OSError, ValueError):
        memory = round(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30)
    versions = {"cutsolver": __version__, "python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in _PACKAGES} | {"scip": scip.version()}
    hardware = {"processor": processor, "cores": os.cpu_count(), "memory_gib": memory}
    return {"versions": versions, "hardware": hardware | {"system": platform.platform()}}
