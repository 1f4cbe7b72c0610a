"""The dolls for any space, in plain Python. The compiled sweeps add stronger pruning."""

from cutsolver.search.dolls.depth_first import EXHAUSTED, FOUND, PAUSED
from cutsolver.search.dolls.sweep import Slice, Sweep


class PlainSweep(Sweep):
    """A sweep that prunes by ranks and peaks alone, and has the space settle every set."""

    def _descend(self, member: int, need: int, path: list[int], prefix: int, budget: int) -> Slice:
        """The last item of `path` is the next candidate, and those before it are chosen."""
        *chosen, candidate = path
        value = self._value_of(chosen) or 0
        nodes = 0
        while len(chosen) >= prefix or candidate == path[len(chosen)]:
            if candidate == len(self.order) or value + self.rank[candidate] < need:
                # No item from here on can help, so take back the last choice.
                if len(chosen) <= prefix:
                    break
                candidate = chosen.pop() + 1
                value = self._value_of(chosen) or 0
                continue
            if nodes >= budget and len(chosen) >= prefix:
                return PAUSED, [*chosen, candidate], 0, nodes

            nodes += 1
            if value + self.peak[candidate] >= need:
                value_with_candidate = self._value_of([*chosen, candidate])
                if value_with_candidate is not None:
                    chosen.append(candidate)
                    value = value_with_candidate
                    if value >= need:
                        return FOUND, chosen, value, nodes
            candidate += 1
        return EXHAUSTED, [], 0, nodes

    def _value_of(self, path: list[int]) -> int | None:
        """The exact value of a set, or None if it is empty or infeasible."""
        if not path:
            return None
        selection = self.space.settle(self.order[path])
        return None if selection is None else int(selection.values.sum())
