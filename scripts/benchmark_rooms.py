"""Table rates on the family `rooms`, at fixed power beside M1 on HiGHS, and under power control."""

import argparse

import common

import cutsolver


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs="+", type=int, default=[101, 102, 103])
    parser.add_argument("--fixed", nargs="*", type=int, default=[9, 16, 25, 36])
    parser.add_argument("--controlled", nargs="*", type=int, default=[9, 16])
    parser.add_argument("--peer-limit", type=float, default=20)
    options = parser.parse_args()
    common.begin("auto", "m1")
    for size, controlled in ((25, False), (9, True)):
        cutsolver.solve(
            common.generate("rooms", size, 0), objective="rate", power_control=controlled
        )

    common.header("access points", "`auto` (s)", "M1 on HiGHS (s)", "least ratio, HiGHS over 1 s")
    for size, controlled in [(n, False) for n in options.fixed] + [
        (n, True) for n in options.controlled
    ]:
        ours, peers = [], []
        for network in (common.generate("rooms", size, seed) for seed in options.seeds):
            problem = {"objective": "rate", "power_control": controlled}
            ours.append(cutsolver.solve(network, time_limit=60, **problem).to_dict())
            if not controlled and options.peer_limit:
                limits = {"engine": "highs", "time_limit": options.peer_limit}
                peers.append(cutsolver.solve(network, "m1", **limits, **problem).to_dict())
                common.require_agreement(network.name, [ours[-1], peers[-1]])
        pairs = zip(ours, peers, strict=False)
        ratios = [peer["seconds"] / own["seconds"] for own, peer in pairs if peer["seconds"] > 1]
        sides = (", ".join(map(common.time_or_bounds, side)) for side in (ours, peers))
        name = f"{size}, {'power control' if controlled else 'fixed power'}"
        common.row(name, *sides, f"{min(ratios):.0f}" if ratios else "")


if __name__ == "__main__":
    main()
