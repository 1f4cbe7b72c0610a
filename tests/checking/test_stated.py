"""`verify` rejects each field that it can recompute and that is false."""

import copy
import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import cutsolver
from cutsolver import Instance

NEARLY_ZERO = 1e-7
"""Absolute. Half of a smaller number could pass for it."""
RADIO = {"exponent": 3.5, "power": 1, "noise": 0.005, "threshold": 1}
LINE = [[k, 0.1 * k * k % 0.3] for k in range(7)]
LINKS = [(k, k + 1) for k in range(6)]


def line(**extra):
    return Instance.from_positions(LINE, links=LINKS, weights=np.arange(1, 7), **RADIO, **extra)


TABLE = line(rate_table=[(1, 1), (4, 2.5), (20, 4)])
ROUTED = line(flows=[(0, 6, 1), (1, 3, 2)])
BOUNDS = "lower_bound upper_bound gap"
LINK = "links.0.sinr links.0.power"
SLOT = "slots.0.links.0.sinr slots.0.links.0.rate"
FRAME = f"{BOUNDS} {SLOT} value length lp_bound"
CASES = {
    "weight": (line(), cutsolver.solve, {}, f"{BOUNDS} {LINK}"),
    "rate": (line(), cutsolver.solve, {"objective": "rate"}, f"{BOUNDS} {LINK} links.0.rate"),
    "table": (TABLE, cutsolver.solve, {"objective": "rate"}, "links.0.rate links.0.step"),
    "powers": (line(), cutsolver.solve, {"power_control": True}, f"{BOUNDS} {LINK}"),
    "pack": (line(), cutsolver.pack, {"budget": 5}, f"{BOUNDS} interference"),
    "game": (line(), cutsolver.game, {"optimum": True}, "value optimum.lower_bound"),
    "length": (line(), cutsolver.schedule, {"bandwidth": 1e6}, FRAME),
    "frame": (line(), cutsolver.schedule, {"rates": "fixed"}, FRAME),
    "flows": (ROUTED, cutsolver.schedule, {}, FRAME),
    **{
        f"{objective} {name}": (
            network,
            cutsolver.schedule,
            {"objective": objective},
            f"{FRAME} throughputs.0.throughput",
        )
        for objective in ("max-min", "proportional-fair")
        for name, network in (("table", TABLE), ("flows", ROUTED))
    },
}


@cache
def answer(case):
    network, command, options, _ = CASES[case]
    return json.loads(json.dumps(command(network, **options).to_dict()))


def raised(number):
    return number + max(1, abs(number))


def lowered(number):
    return number / 2 if number > NEARLY_ZERO else number - 1


def altered(document, path, change):
    """A copy with `change` applied to the value at a path such as "links.0.sinr"."""
    holder = document = copy.deepcopy(document)
    *outer, last = (int(key) if key.isdigit() else key for key in path.split("."))
    for key in outer:
        holder = holder[key]
    holder[last] = change(holder[last])
    return document


@pytest.mark.parametrize("case", CASES)
def test_each_false_number_is_rejected(case):
    network, *_, paths = CASES[case]
    assert cutsolver.verify(network, answer(case)).faults == ()
    for path in paths.split():
        for change in (raised, lowered):
            assert not cutsolver.verify(network, altered(answer(case), path, change)), path


@pytest.mark.parametrize(("price", "words"), [(-5, "negative"), (50, "over 1"), (0, "lp_bound")])
@pytest.mark.parametrize("case", ["frame", "flows", "max-min table"])
def test_false_prices_are_rejected(case, price, words):
    dearest = np.argmax([entry["price"] for entry in answer(case)["prices"]])
    false = altered(answer(case), f"prices.{dearest}.price", lambda _: price)
    assert words in cutsolver.verify(CASES[case][0], false).faults[0]


def test_a_proof_is_not_claimed_across_a_gap():
    open_result = answer("weight") | {
        "upper_bound": 2 * answer("weight")["lower_bound"],
        "gap": 0.5,
    }
    assert "status is 'optimal'" in cutsolver.verify(line(), open_result).faults[0]
    assert cutsolver.verify(line(), open_result | {"status": "feasible", "closed_by": None})


def test_the_fields_on_trust_are_named(cli):
    cutsolver.convert(line(), "line.json")
    Path("result.json").write_text(json.dumps(answer("frame")))
    trusted = cli("verify", "line.json", "result.json", "--json").json["trusted"]
    assert {"lower_bound", "prices", "status"} <= set(trusted)
    assert not {"length", "lp_bound", "gap"} & set(trusted)
    assert "taken on trust: status" in cli("verify", "line.json", "result.json").out


def test_other_weights_and_a_part_of_the_links_still_verify():
    result = cutsolver.solve(line(), weights=np.linspace(0.3, 0.1, 6))
    assert "weights" in cutsolver.verify(line(), result).trusted
    assert cutsolver.verify(line(), result)
    assert cutsolver.verify(line(), result.links[:-1])
    assert not cutsolver.verify(line(), result.to_dict() | {"weights": [9] * len(result.links)})
