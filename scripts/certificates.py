"""Certify networks and check the certificates. With --save, renew those in instances/.

With --stored, only check those.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import common

import cutsolver

INSTANCES = Path(__file__).parents[1] / "instances"
STORED = INSTANCES / "certificates"


def networks(case: str) -> list[tuple[str, cutsolver.Instance]]:
    """The shipped meshes of a size, or five networks of FAMILY:SIZE."""
    if case.isdecimal():
        return [(p.stem, cutsolver.read(p)) for p in sorted(INSTANCES.glob(f"mesh-{case}-?.json"))]
    family, size = case.split(":")
    return [("", common.generate(family, int(size), seed)) for seed in range(101, 106)]


def require_accepted(network: cutsolver.Instance, path: Path) -> cutsolver.Check:
    if not (verdict := cutsolver.check(network, path)):
        sys.exit(verdict.fault)
    return verdict


def certify(case: str, options: argparse.Namespace, scratch: Path) -> None:
    bounds, solves, checks, sizes = [], [], [], []
    for name, network in networks(case):
        result = cutsolver.solve(network, certificate=scratch, time_limit=options.time_limit)
        verdict = require_accepted(network, scratch)
        proved = verdict.optimal
        bounds.append(
            f"{verdict.upper_bound}"
            if proved
            else f"[{verdict.lower_bound}, {verdict.upper_bound}]"
        )
        solves.append(result.seconds)
        checks.append(verdict.seconds)
        sizes.append(scratch.stat().st_size)
        if options.save and name and proved:
            (STORED / f"{name}.json.gz").write_bytes(scratch.read_bytes())
    ratio = common.geometric_mean(c / s for c, s in zip(checks, solves, strict=True))
    slowest = (common.seconds(max(times)) for times in (solves, checks))
    common.row(case, " ".join(bounds), *slowest, f"{ratio:.1f}", f"{max(sizes) / 1000:.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    sizes = ["50", "60", "70", "80", "90", "100", "weighted:80", "120", "150", "200"]
    parser.add_argument("cases", nargs="*", default=sizes, metavar="NODES or FAMILY:SIZE")
    parser.add_argument("--time-limit", type=float, default=300)
    parser.add_argument("--save", action="store_true")
    parser.add_argument("--stored", action="store_true")
    arguments = parser.parse_args()
    if arguments.stored:
        for stored in sorted(STORED.glob("*.json.gz")):
            checked = require_accepted(cutsolver.read(INSTANCES / stored.stem), stored)
            print(f"{stored.stem}: {checked.upper_bound}, in {checked.seconds:.2f} s", flush=True)
        sys.exit()
    common.begin()
    common.header(
        "networks", "optima", "slowest solve (s)", "slowest check (s)", "check / solve", "most kB"
    )
    with tempfile.TemporaryDirectory() as folder:
        cutsolver.solve(tiny := cutsolver.generate("mesh"), certificate=Path(folder, "warm"))
        require_accepted(tiny, Path(folder, "warm"))
        for each in arguments.cases:
            certify(each, arguments, Path(folder, "certificate.json.gz"))
