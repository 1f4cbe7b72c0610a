"""The dolls for any space, in plain Python. The compiled sweeps add stronger rules."""

from cutsolver.search.dolls.depth_first import EXHAUSTED, FOUND, PAUSED
from cutsolver.search.dolls.sweep import Slice, Sweep


class PlainSweep(Sweep):
    def _descend(self, member: int, need: int, path: list[int], prefix: int, budget: int) -> Slice:
        """The last item of `path` is the next candidate, and those before it are chosen."""
        *chosen, candidate = path
        nodes, value = 0, self._value_of(chosen) or 0
        while len(chosen) >= prefix or candidate == path[len(chosen)]:
            if candidate == len(self.order) or value + self.rank[candidate] < need:
                if len(chosen) <= prefix:
                    break
                candidate = chosen.pop() + 1
                value = self._value_of(chosen) or 0
                continue
            if nodes >= budget and len(chosen) >= prefix:
                return PAUSED, [*chosen, candidate], 0, nodes
            nodes += 1
            promising = value + self.peak[candidate] >= need
            if promising and (worth := self._value_of([*chosen, candidate])) is not None:
                chosen.append(candidate)
                if (value := worth) >= need:
                    return FOUND, chosen, value, nodes
            candidate += 1
        return EXHAUSTED, [], 0, nodes

    def _value_of(self, places: list[int]) -> int | None:
        selection = self.space.settle(self.order[places]) if places else None
        return None if selection is None else int(selection.values.sum())
