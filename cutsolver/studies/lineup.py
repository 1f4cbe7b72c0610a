"""The methods of a comparison, from names such as m2, m1@highs and m2+no-lifting."""

from collections.abc import Iterable
from typing import Any

from cutsolver import solving
from cutsolver.state.settings import METHOD_OPTIONS, PROBLEM_OPTIONS, Settings, settings_of
from cutsolver.support import validation
from cutsolver.support.errors import InputError, located
from cutsolver.support.validation import choose

_TUNING = set(METHOD_OPTIONS)


def lineup(methods: str | Iterable[str], options: dict[str, Any]) -> dict[str, Settings]:
    """Shared options go to every method that has them; one that no method has is refused."""
    names = (
        methods.split(",") if isinstance(methods, str) else validation.iterable(methods, "methods")
    )
    labels = [str(name).strip() for name in names]
    if not labels or len(set(labels)) < len(labels):
        raise InputError(f"--methods needs distinct methods, not {','.join(labels)!r}")
    shared = settings_of("auto", options)
    chosen, idle = {}, set(shared.changed(_TUNING))
    problem = {key: value for key, value in options.items() if key in PROBLEM_OPTIONS}
    for label in labels:
        head, *changes = label.split("+")
        name, _, engine = head.partition("@")
        takes = solving.method_on_some_network(settings_of(name, problem)).options
        own = {key: value for key, value in options.items() if key not in _TUNING - takes}
        own |= dict(map(_change, changes)) | ({"engine": engine} if engine else {})
        with located(label if label != name else ""):
            chosen[label] = settings_of(name, own)
            solving.method_on_some_network(chosen[label])
        idle -= takes
    for option in sorted(idle - ({"engine"} if shared.engine == "scip" else set())):
        raise InputError(f"none of these methods can serve {shared.flag(option)}")
    return chosen


def _change(text: str) -> tuple[str, Any]:
    """'no-lifting', 'zero-noise', 'rounding=filter' or 'heuristics=greedy/sdp'."""
    name, equals, value = text.partition("=")
    option = name.removeprefix("no-").replace("-", "_")
    choose("option after '+'", option, sorted(_TUNING))
    return option, value.replace("/", ",") if equals else not name.startswith("no-")
