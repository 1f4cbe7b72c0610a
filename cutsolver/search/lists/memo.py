"""Generators that can be saved. Each keeps in a memo whatever it needs after a pause.

Called again with that memo, it skips what is done and goes on where it was. So it must bring the
memo up to date before each `yield`, and never after it.
"""

from collections.abc import Callable, Generator
from typing import Any, TypeVar

_Answer = TypeVar("_Answer")


class Memo(dict[str, Any]):
    def inner(self, name: str) -> "Memo":
        """For a generator that this one calls."""
        if name not in self:
            self[name] = Memo()
        inner: Memo = self[name]
        return inner

    def once(
        self, name: str, task: Callable[..., Generator[Any, None, _Answer]], *arguments: Any
    ) -> Generator[Any, None, _Answer]:
        """Run `task`, whose last argument is its memo, unless it has ended before."""
        if name not in self:
            self[name] = yield from task(*arguments, self.inner(f"in {name}"))
            del self[f"in {name}"]
        answer: _Answer = self[name]
        return answer
