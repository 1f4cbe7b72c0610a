"""Renew the solutions and the certificates in instances/, or with --check only check those."""

import argparse
import json
import sys

import common

import cutsolver

CERTIFICATES = common.INSTANCES / "certificates"


def renew(time_limit: float) -> None:
    for path in sorted(common.INSTANCES.glob("mesh-*-?.json")):
        network = cutsolver.read(path)
        draft = CERTIFICATES / "draft.gz"
        result = cutsolver.solve(network, certificate=draft, time_limit=time_limit, threads=2)
        if result.status == "optimal":
            draft.replace(CERTIFICATES / f"{path.name}.gz")
        draft.unlink(missing_ok=True)
        if result.status == "optimal" and (solution := path.with_suffix(".solution.json")).exists():
            kept = {key: value for key, value in result.to_dict().items() if key != "statistics"}
            solution.write_text(json.dumps(kept) + "\n")


def check() -> None:
    for stored in sorted(CERTIFICATES.glob("*.json.gz")):
        if not (verdict := cutsolver.check(cutsolver.read(common.INSTANCES / stored.stem), stored)):
            sys.exit(verdict.fault)
        print(f"{stored.stem}: {verdict.upper_bound}, in {verdict.seconds:.2f} s", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true")
    parser.add_argument("--time-limit", type=float, default=300)
    arguments = parser.parse_args()
    if not arguments.check:
        renew(arguments.time_limit)
    check()
