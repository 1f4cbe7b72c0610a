"""The methods of a comparison, from names such as m2, m1@highs and m2+no-lifting."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cutsolver.methods.configuration import Configuration
from cutsolver.model.network.facts import in_linear_units
from cutsolver.model.options import PROBLEM_OPTIONS
from cutsolver.model.settings import METHOD_OPTIONS
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.validation import choose
from cutsolver.runtime.errors import InputError, located
from cutsolver.studies.jobs.user_method import PackedPlugin, UserMethod

_TUNING = set(METHOD_OPTIONS)


def configurations(
    methods: Any, options: dict[str, Any]
) -> tuple[dict[str, Configuration], dict[str, UserMethod]]:
    """Shared options go to every method that has them; one that no method has is refused."""
    named, functions, options = _labelled(methods), {}, in_linear_units(options)
    shared = Configuration.of("auto", options).settings
    chosen, idle = {}, set(shared.changed(_TUNING))
    problem = {key: value for key, value in options.items() if key in PROBLEM_OPTIONS}
    for label, method in named.items():
        if callable(method):
            chosen[label] = Configuration.of(
                "function", problem | {"time_limit": shared.time_limit}
            )
            Configuration.of("auto", problem).method_on_some_network()
            with located(label):
                functions[label] = UserMethod.of(method)
            continue
        with located(label if isinstance(method, Mapping) else ""):
            name, changes = _parsed(method)
        takes = Configuration.of(name, problem).method_on_some_network().takes.choices
        own = {key: value for key, value in options.items() if key not in _TUNING - takes}
        with located(label if label != name else ""):
            asked = Configuration.of(name, own | changes)
            chosen[label] = replace(asked, settings=asked.settings.with_plugins(PackedPlugin.of))
            asked.method_on_some_network().takes.warn_of_what_is_idle(name, asked.settings)
        idle -= takes
    for option in sorted(idle - ({"engine"} if shared.engine == "scip" else set())):
        raise InputError(f"none of these methods can serve {shared.flag(option)}")
    return chosen, functions


def _parsed(method: Any) -> tuple[str, dict[str, Any]]:
    """The method's name and its own options, from a text or from keywords of `solve`."""
    keywords = dict(method) if isinstance(method, Mapping) else {"method": method}
    for option in keywords.keys() & PROBLEM_OPTIONS:
        raise InputError(f"all methods solve one problem, so give {option} to compare itself")
    head, *changes = str(keywords.pop("method", "auto")).strip().split("+")
    name, _, engine = head.partition("@")
    return name, dict(map(_change, changes)) | ({"engine": engine} if engine else {}) | keywords


def _labelled(methods: Any) -> dict[str, Any]:
    if isinstance(methods, Mapping):
        pairs = [(str(label), method) for label, method in methods.items()]
    else:
        listed = (
            methods.split(",")
            if isinstance(methods, str)
            else [methods]
            if callable(methods)
            else methods
        )
        pairs = [
            (getattr(m, "__name__", str(m).strip()), m)
            for m in validation.iterable(listed, "methods")
        ]
    if not pairs or len(dict(pairs)) < len(pairs):
        raise InputError(f"--methods needs distinct methods, not {','.join(p[0] for p in pairs)!r}")
    return dict(pairs)


def _change(text: str) -> tuple[str, Any]:
    """'no-lifting', 'zero-noise', 'rounding=filter' or 'heuristics=greedy/sdp'."""
    name, equals, value = text.partition("=")
    option = name.removeprefix("no-").replace("-", "_")
    choose("option after '+'", option, sorted(_TUNING))
    return option, value.replace("/", ",") if equals else not name.startswith("no-")
