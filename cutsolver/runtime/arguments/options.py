"""Keywords as a frozen value that knows which of them were changed, and how to name those."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

from cutsolver.runtime.caching import cached_property


@dataclass(frozen=True)
class Options:
    """The base of a frozen dataclass of keywords, in which every field has a default."""

    def to_dict(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self) if field.repr}

    def changed(self, options: Iterable[str]) -> list[str]:
        """Those of `options` that are not at their defaults."""
        if not self.changes:
            return []
        return [option for option in options if option in self.changes]

    @cached_property
    def changes(self) -> dict[str, Any]:
        """The options that are not at their defaults, with their values."""
        defaults = type(self)
        values = self.to_dict()
        return {name: value for name, value in values.items() if value != getattr(defaults, name)}

    def flag(self, option: str) -> str:
        """An option as the command line spells it, for messages."""
        value = getattr(self, option)
        name = option.replace("_", "-")
        if isinstance(value, bool):
            return f"--{name}" if value else f"--no-{name}"
        if isinstance(value, tuple):
            value = ",".join(map(str, value)) or "none"
        return f"--{name} {value}"

    def _keep(self, checked: dict[str, Any]) -> None:
        """Store the cleaned values in place of the raw ones. Only `__post_init__` may do so."""
        for name, value in checked.items():
            object.__setattr__(self, name, value)
