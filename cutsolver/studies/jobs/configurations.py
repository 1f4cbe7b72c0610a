"""The methods of a comparison, from names such as m2, m1@highs and m2+no-lifting.

A method is a name, a mapping with keywords of `solve`, or a user's function. Each has a *label*,
under which its rows appear. A name has the form `method[@engine][+option]...`.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cutsolver.io.library import shipped
from cutsolver.methods.configuration import Configuration
from cutsolver.model.network.facts import in_linear_units
from cutsolver.model.options import PROBLEM_OPTIONS
from cutsolver.model.settings import METHOD_OPTIONS
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.errors import InputError, located
from cutsolver.studies.jobs.packing import PackedFunction, PackedPlugin

_METHOD_OPTIONS = set(METHOD_OPTIONS)
"""The options that only some methods have."""


def compared_methods(
    methods: Any, options: dict[str, Any]
) -> tuple[dict[str, Configuration], dict[str, PackedFunction]]:
    """By label, each method's configuration, and the function of each that is a user's.

    The shared `options` go to every method that has them. One that no method has is refused.
    """
    by_label = _by_label(methods)
    options = in_linear_units(options)
    shared = Configuration.of("auto", options).settings
    problem = {key: value for key, value in options.items() if key in PROBLEM_OPTIONS}
    unserved = set(shared.changed(_METHOD_OPTIONS))
    if shared.engine == "scip":  # Naming the usual engine asks for nothing.
        unserved.discard("engine")

    configurations = {}
    functions = {}
    for label, method in by_label.items():
        if callable(method):
            limited = problem | {"time_limit": shared.time_limit}
            configurations[label] = Configuration.of("function", limited)
            Configuration.of("auto", problem).method_on_some_network()  # Refuses a bad problem.
            with located(label):
                functions[label] = PackedFunction.of(method)
            continue
        with located(label if isinstance(method, Mapping) else ""):
            name, own_options = _parsed(method)
        served = Configuration.of(name, problem).method_on_some_network().takes.choices
        foreign = _METHOD_OPTIONS - served
        shared_options = {key: value for key, value in options.items() if key not in foreign}
        with located(label if label != name else ""):
            configurations[label] = _for_a_worker(name, shared_options | own_options)
        unserved -= served

    if unserved:
        raise InputError(f"none of these methods can serve {shared.flag(min(unserved))}")
    return configurations, functions


def common_problem(sources: list[Any]) -> dict[str, Any]:
    """The keywords of `solve` that all sources bring, which only those of the library do."""
    brought = []
    for source in sources:
        network = shipped.network_of(source)
        if network is None or network.command != "solve":
            return {}
        brought.append(network.options)
    first, *others = brought or [{}]
    return {
        key: value
        for key, value in first.items()
        if all(options.get(key) == value for options in others)
    }


def _for_a_worker(name: str, options: dict[str, Any]) -> Configuration:
    """A checked configuration, with the user's separators and heuristics packed to travel."""
    configuration = Configuration.of(name, options)
    packed_settings = configuration.settings.with_plugins(PackedPlugin.of)
    method = configuration.method_on_some_network()
    method.takes.warn_of_what_is_idle(name, configuration.settings)
    return replace(configuration, settings=packed_settings)


def _by_label(methods: Any) -> dict[str, Any]:
    """The methods, each under its key in a mapping, or else under its own name."""
    if isinstance(methods, Mapping):
        labelled = [(str(label), method) for label, method in methods.items()]
    else:
        labelled = [(_label_of(method), method) for method in _listed(methods)]
    labels = [label for label, _ in labelled]
    if not labels or len(set(labels)) < len(labels):
        raise InputError(f"--methods needs distinct methods, not {','.join(labels)!r}")
    return dict(labelled)


def _listed(methods: Any) -> list[Any]:
    if isinstance(methods, str):
        return methods.split(",")
    if callable(methods):
        return [methods]
    return list(validation.iterable(methods, "methods"))


def _label_of(method: Any) -> str:
    return getattr(method, "__name__", str(method).strip())


def _parsed(method: Any) -> tuple[str, dict[str, Any]]:
    """A method's name and its own options, from a text or from keywords of `solve`."""
    keywords = dict(method) if isinstance(method, Mapping) else {"method": method}
    misplaced = [option for option in keywords if option in PROBLEM_OPTIONS]
    if misplaced:
        raise InputError(f"all methods solve one problem, so give {misplaced[0]} to compare itself")
    text = str(keywords.pop("method", "auto")).strip()
    head, *suffixes = text.split("+")
    name, _, engine = head.partition("@")
    options = dict(_option(suffix) for suffix in suffixes)
    if engine:
        options["engine"] = engine
    return name, options | keywords


def _option(text: str) -> tuple[str, Any]:
    """An option and its value, from 'no-lifting', 'zero-noise' or 'heuristics=greedy/sdp'."""
    name, equals, value = text.partition("=")
    option = name.removeprefix("no-").replace("-", "_")
    validation.choose("option after '+'", option, sorted(_METHOD_OPTIONS))
    if equals:
        return option, value.replace("/", ",")  # A comma would end the method's name.
    return option, not name.startswith("no-")
