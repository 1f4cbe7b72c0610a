"""Keywords as a frozen value that knows which of them were changed, and how to name those."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

from cutsolver.runtime.caching import cached_property


@dataclass(frozen=True)
class Options:
    def to_dict(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self) if field.repr}

    def changed(self, options: Iterable[str]) -> list[str]:
        return [option for option in options if option in self.changes] if self.changes else []

    @cached_property
    def changes(self) -> dict[str, Any]:
        return {k: value for k, value in self.to_dict().items() if value != getattr(type(self), k)}

    def flag(self, option: str) -> str:
        """An option as the command line spells it, for messages."""
        value, name = getattr(self, option), option.replace("_", "-")
        if isinstance(value, bool):
            return f"--{name}" if value else f"--no-{name}"
        if isinstance(value, tuple):
            value = ",".join(map(str, value)) or "none"
        return f"--{name} {value}"

    def _keep(self, checked: dict[str, Any]) -> None:
        for name, value in checked.items():
            object.__setattr__(self, name, value)
