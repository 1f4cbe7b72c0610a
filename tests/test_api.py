"""Any wrong argument of a public function gets an InputError, or does what was plainly meant."""

import inspect
from contextlib import suppress

import numpy as np
import pytest

import cutsolver
from cutsolver import InputError, Instance
from cutsolver.formats.reading import READ_OPTIONS
from cutsolver.state.settings import OPTION_NAMES

NETWORK = cutsolver.generate("demands", links=3)


RADIO = {"power": 1, "noise": 0.1, "threshold": 2}


JUNK = [
    None,
    True,
    False,
    -1,
    2.5,
    float("nan"),
    "",
    "x\0",
    b"\xff",
    [],
    [None],
    [[1], 2],
    {"a": 1},
]


JUNK += [np.ones(2), np.array(1.5), object(), print, 1j, 10**400, NETWORK]


BUILDING = tuple(inspect.signature(Instance).parameters)


def calls():
    """Each function with arguments that work, and the further keywords that it takes."""
    result, network = cutsolver.solve(NETWORK), {"instance": NETWORK}
    yield cutsolver.solve, network, OPTION_NAMES
    yield cutsolver.pack, network | {"budget": 10}, ()
    yield cutsolver.schedule, network, ()
    yield cutsolver.game, network | {"optimum": True}, ()
    yield cutsolver.verify, network | {"solution": result}, ()
    yield cutsolver.export, network | {"output": "model.lp"}, ()
    yield cutsolver.convert, network | {"output": "net.json"}, ()
    yield cutsolver.info, network, ()
    yield cutsolver.plot, network | {"result": result}, ()
    yield cutsolver.read, {"source": "net.json"}, READ_OPTIONS
    yield cutsolver.generate, {"family": "pairs", "links": 3}, ("seed", "side", "power")
    yield cutsolver.compare, {"sources": []}, ("threads", "rows")
    yield NETWORK.with_weights, {"weights": 1}, ()
    yield Instance.from_positions, RADIO | {"positions": np.eye(2), "exponent": 3}, BUILDING
    yield Instance.from_gain_matrix, RADIO | {"matrix": np.eye(2), "rows": "sender"}, BUILDING
    yield Instance.from_link_gains, RADIO | {"matrix": np.eye(2), "rows": "sender"}, BUILDING
    yield Instance.from_networkx, {"graph": None}, ()


@pytest.mark.usefixtures("cli")
def test_no_argument_gives_a_raw_exception():
    cutsolver.convert(NETWORK, "net.json")
    raw = []
    for function, good, further in calls():
        declared = inspect.signature(function).parameters.values()
        names = [p.name if p.kind != p.VAR_KEYWORD else "misspelt" for p in declared]
        for name in {*names, *good, *further}:
            for value in JUNK:
                try:
                    with suppress(InputError):
                        function(**good | {name: value})
                except Exception as error:
                    raw.append((function.__name__, name, repr(value)[:20], repr(error)))
    assert not raw, "\n".join(map(str, raw))


def test_what_was_plainly_meant():
    assert not cutsolver.solve(NETWORK, "m2", heuristics=False).statistics["heuristics"]
    assert cutsolver.solve(NETWORK, "m2", heuristics=True, progress=False).statistics["heuristics"]
    with pytest.raises(InputError, match="progress must be a function"):
        cutsolver.solve(NETWORK, progress=True)
    with pytest.raises(InputError, match=r"pack takes an Instance, not 'a\.json'.*cutsolver\.read"):
        cutsolver.pack("a.json", 1)
