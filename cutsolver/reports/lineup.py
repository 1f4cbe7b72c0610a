"""The methods of a comparison, from names such as m2, m1@highs and m2+no-lifting."""

from collections.abc import Iterable
from typing import Any

from cutsolver import checks, solving
from cutsolver.errors import InputError, located
from cutsolver.settings import Settings, choose

_TUNING = {option for method in solving.METHODS.values() for option in method.options}


def lineup(methods: str | Iterable[str], options: dict[str, Any]) -> dict[str, Settings]:
    """Shared options go to every method that has them; one that no method has is refused."""
    names = methods.split(",") if isinstance(methods, str) else checks.iterable(methods, "methods")
    labels = [str(name).strip() for name in names]
    if not labels or len(set(labels)) < len(labels):
        raise InputError(f"--methods needs distinct methods, not {','.join(labels)!r}")
    shared = solving.settings_of("auto", options)
    chosen, idle = {}, _TUNING & set(shared.requests())
    for label in labels:
        head, *changes = label.split("+")
        name, _, engine = head.partition("@")
        takes = set(solving.METHODS[choose("method", name, solving.METHODS)].options)
        own = {key: value for key, value in options.items() if key not in _TUNING - takes}
        own |= dict(map(_change, changes)) | ({"engine": engine} if engine else {})
        with located(label if label != name else ""):
            chosen[label] = solving.settings_of(name, own)
            solving.entry_point(chosen[label])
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
