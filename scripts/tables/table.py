"""A table is measured as raw rows, and rendered from those alone."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypeVar

import cutsolver

Row: TypeAlias = dict[str, Any]
Cells: TypeAlias = Iterator[Sequence[Any]]
"""The header, and then each line."""

_Value = TypeVar("_Value")


class Options(NamedTuple):
    quick: bool
    data: Path | None

    def pick(self, full: _Value, quick: _Value) -> _Value:
        return quick if self.quick else full

    def some(self, cases: Iterable[_Value]) -> list[_Value]:
        """In quick mode, the first alone."""
        return list(cases)[: 1 if self.quick else None]

    def limit(self, seconds: float) -> float:
        return 0.3 if self.quick else seconds


class Table(NamedTuple):
    measure: Callable[[Options], Iterator[Row]]
    render: Callable[[list[Row]], Cells]
    needs_data: bool = False


def answer(result: Any) -> Row:
    document = result if isinstance(result, dict) else result.to_dict()
    return {key: document[key] for key in ("status", "lower_bound", "upper_bound", "seconds")}


def grouped(rows: list[Row], key: str) -> dict[Any, list[Row]]:
    groups: dict[Any, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[key], []).append(row)
    return groups


def proved(answers: list[Row]) -> str:
    return f"{sum(each['status'] == 'optimal' for each in answers)} of {len(answers)}"


def solve_in_a_process(network: cutsolver.Instance, **options: Any) -> Row:
    """The answer of `cutsolver solve`, with the whole process's seconds and peak megabytes."""
    flags = [
        f"--{key.replace('_', '-')}" + ("" if value is True else f"={value}")
        for key, value in options.items()
    ]
    with tempfile.TemporaryDirectory() as folder:
        cutsolver.convert(network, path := Path(folder, "network.json"))
        command = [sys.executable, "-m", "cutsolver", "solve", path, "--json", *flags]
        start = time.perf_counter()
        # A small process stands between, since a child's peak memory starts from its parent's.
        report = f"import resource as r, subprocess as s; s.run({list(map(str, command))}); "
        report += "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
        run = subprocess.run([sys.executable, "-S", "-c", report], capture_output=True, check=True)
    result, kilobytes = run.stdout.splitlines()
    spent = time.perf_counter() - start
    return answer(json.loads(result)) | {"process": spent, "megabytes": int(kilobytes) // 1000}
