"""First calls from an empty cache of kernels, each a process of its own."""

import os
import subprocess
import sys
import tempfile
import time

import common

CALLS = {
    "solve": "c.solve(c.generate('mesh', nodes=100))",
    "a batch of rates": "c.solve_many(np.random.default_rng(0).exponential(size=(20, 30, 30)), "
    "rows='sender', power=1, noise=0.1, objective='rate')",
    "a frame": "c.schedule(c.generate('mesh', nodes=50), rates='fixed')",
    "a Shannon schedule": "c.schedule(c.generate('demands', links=20))",
}


def seconds(call: str, package: str) -> float:
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": package}
        program = f"import cutsolver as c, numpy as np; {call}"
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-c", program],
            env=environment,
            cwd=cache,
            check=True,
            capture_output=True,
        )
        return time.perf_counter() - start


if __name__ == "__main__":
    packages = ["", *sys.argv[1:]]
    common.header("first call", "seconds", *packages[1:])
    for name, call in CALLS.items():
        common.row(name, *(common.seconds(seconds(call, package)) for package in packages))
