"""Any wrong argument of a public function gets an InputError, or does what was plainly meant."""

import dataclasses
import inspect
import re
from contextlib import suppress

import numpy as np
import pytest

import cutsolver
from cutsolver import InputError, Instance
from cutsolver.io.keywords import READ_OPTIONS
from cutsolver.methods.configuration import OPTION_NAMES, SOLVE_KEYWORDS, Configuration
from cutsolver.model import keywords
from cutsolver.model.families import FAMILIES
from cutsolver.studies.stacks.keywords import STACK_OPTIONS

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
    result = cutsolver.solve(NETWORK)
    network = {"instance": NETWORK}
    yield cutsolver.solve, network, OPTION_NAMES
    yield cutsolver.pack, network | {"budget": 10}, ()
    yield cutsolver.schedule, network, ()
    yield cutsolver.game, network | {"optimum": True}, ()
    yield cutsolver.verify, network | {"solution": result}, ()
    yield cutsolver.explain, network, ()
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


def public_things():
    return [getattr(cutsolver, name) for name in cutsolver.__all__ if name != "__version__"]


def test_help_names_every_keyword_and_every_field():
    for thing in public_things():
        if dataclasses.is_dataclass(thing) or hasattr(thing, "_fields"):
            names = vars(thing)["__annotations__"]
        elif inspect.isfunction(thing) and thing.__doc__.count("Args:"):
            parameters = inspect.signature(thing).parameters
            assert all(p.annotation is not p.empty for p in parameters.values())
            assert all(p.default is not ... for p in parameters.values())
            code = (
                thing.__wrapped__.__code__
            )  # Keywords that are only passed on are told elsewhere.
            names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
        else:
            continue
        assert [name for name in names if not re.search(rf"\b{name}\b", thing.__doc__)] == [], thing


def test_the_keywords_that_are_passed_on_are_all_typed():
    assert keywords.SolveKeywords.__annotations__.keys() == set(SOLVE_KEYWORDS)
    assert keywords.ReadKeywords.__annotations__.keys() == set(READ_OPTIONS)
    assert keywords.GraphKeywords.__annotations__.keys() == set(BUILDING)
    assert keywords.StackKeywords.__annotations__.keys() == {*STACK_OPTIONS, *SOLVE_KEYWORDS}
    taken = {name for make in FAMILIES.values() for name in inspect.signature(make).parameters}
    assert keywords.FamilyKeywords.__annotations__.keys() == {*taken, "noise_dbm"}
    defaults = inspect.signature(cutsolver.solve).parameters
    usual = Configuration.of("auto", {}).to_dict()
    assert all(defaults[name].default == usual[name] for name in OPTION_NAMES)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"time_limt": 1}, "did you mean 'time_limit'"),
        ({"bandwidth": 1e6}, "bandwidth needs objective='rate'"),
        ({"method": "sdp", "channels": 2}, "cannot serve channels=2;"),
        ({"method": "greedy", "lifting": False}, "cannot serve lifting=False"),
        ({"method": "sdp", "power_control": True}, "cannot serve power_control=True"),
    ],
)
def test_an_error_in_python_names_the_keyword(options, words):
    with pytest.raises(InputError, match=words):
        cutsolver.solve(NETWORK, **options)


def test_the_first_screen_of_help_has_what_most_people_need(cli, capfd, monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    with pytest.raises(SystemExit):
        cli("solve", "--help")
    screen = "".join(capfd.readouterr().out.splitlines()[:36])
    assert all(flag in screen for flag in ("--objective", "--channels", "--time-limit", "--output"))
