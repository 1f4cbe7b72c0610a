"""Where the time of `m2` goes. The profiler slows Python alone, so its share is an upper bound."""

import cProfile
import pstats
import sys
from collections import Counter

import common
from numba.extending import is_jitted

import cutsolver


def kernel_places() -> set[tuple[str, int]]:
    modules = [module for name, module in sys.modules.items() if name.startswith("cutsolver.")]
    codes = (f.py_func.__code__ for m in modules for f in vars(m).values() if is_jitted(f))
    return {(code.co_filename, code.co_firstlineno) for code in codes}


def main() -> None:
    common.begin("m2")
    kernels = kernel_places()
    common.header("nodes", "SCIP", "kernels", "Python")
    for nodes in (50, 60, 80):
        profile, spent = cProfile.Profile(), Counter[str]()
        for seed in range(1, 6):
            profile.runcall(cutsolver.solve, common.mesh(nodes, seed), "m2", time_limit=20)
        for (file, line, name), timing in pstats.Stats(profile).stats.items():
            in_scip = name == "solve" and file.endswith("scip.py")
            spent["SCIP" if in_scip else "kernels" if (file, line) in kernels else "Python"] += (
                timing[2]
            )
        shares = (spent[part] / spent.total() for part in ("SCIP", "kernels", "Python"))
        common.row(nodes, *(f"{share:.0%}" for share in shares))


if __name__ == "__main__":
    main()
