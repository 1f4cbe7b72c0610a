"""Generators that can be saved, which Python's own cannot.

Each keeps in a *memo* whatever it needs after a pause. Called again with that memo, it skips what
is done and goes on where it was. So it must bring the memo up to date before each `yield`, and
never after it.

Checkpoints hold the memos' keys. If one changes its name or meaning, raise `saving.LAYOUT`.
"""

from collections.abc import Callable, Generator
from typing import Any, TypeVar

_Answer = TypeVar("_Answer")


class Memo(dict[str, Any]):
    """The progress of one call of a generator. It is empty until that call has begun."""

    def inner(self, name: str) -> "Memo":
        """The memo of a generator that this one calls. It is made on first use."""
        if name not in self:
            self[name] = Memo()
        inner: Memo = self[name]
        return inner

    def once(
        self, name: str, task: Callable[..., Generator[Any, None, _Answer]], *arguments: Any
    ) -> Generator[Any, None, _Answer]:
        """Run the generator `task(*arguments, its_memo)`, unless it has ended before.

        Its answer is returned, and is kept under `name`.
        """
        if name not in self:
            task_key = f"in {name}"
            self[name] = yield from task(*arguments, self.inner(task_key))
            del self[task_key]
        answer: _Answer = self[name]
        return answer
