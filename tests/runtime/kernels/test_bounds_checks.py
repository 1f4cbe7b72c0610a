"""Under NUMBA_BOUNDSCHECK=1 a bad index raises, and such code is cached apart."""

import os
import subprocess
import sys

KERNELS = """
from cutsolver.runtime.kernels import float_vectors, lane_vectors
from cutsolver.runtime.kernels.jit import helper, kernel, step

@step
def inlined(floats, at):
    return floats[at]

@helper
def called(floats, lanes, way, at):
    if way == 0:
        return inlined(floats, at)
    if way == 1:
        return float_vectors.total(float_vectors.load(floats, at))
    return lane_vectors.survivors(lanes, 0, lanes, at)

@kernel
def entry(floats, lanes, way, at):
    return called(floats, lanes, way, at)
"""
# The arrays are parts of larger ones, so that unchecked code reads memory of its own.
PROGRAM = """
import numpy as np
from kernels import entry

floats, lanes = np.zeros(300, np.float32)[100:164], np.zeros(300, np.uint16)[100:164]

def raises(way, at):
    try:
        entry(floats, lanes, way, at)
    except IndexError:
        return True
    return False

inside = [(0, 63), (1, 48), (2, 0)]
outside = [(0, 64), (0, -65), (1, 49), (1, -1), (2, 1), (2, -1)]
counts = [sum(raises(*case) for case in cases) for cases in (inside, outside)]
print(*counts, sum(entry.stats.cache_hits.values()))
"""


def test_a_bad_index_raises_only_in_checked_code_which_has_its_own_cache(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)

    def run(checks):
        """How many indices inside and outside the arrays raise, and the hits in the cache."""
        environment = os.environ | {"NUMBA_BOUNDSCHECK": checks, "NUMBA_CACHE_DIR": str(tmp_path)}
        command = [sys.executable, "-c", PROGRAM]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).strip()

    assert [run(checks) for checks in "0101"] == ["0 0 0", "0 6 0", "0 0 1", "0 6 1"]
