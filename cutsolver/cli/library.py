"""List the sets of the benchmark library, or the entries of one with their records."""

from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from cutsolver.cli import output
from cutsolver.io.library.sets import SETS
from cutsolver.io.options import as_flags
from cutsolver.studies.library.records import DIFFICULTIES
from cutsolver.studies.reports.markup import aligned_table, figure

if TYPE_CHECKING:
    from cutsolver.studies.library.entries import LibraryEntry

LISTING_FORMAT = "cutsolver-library/1"


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="SET", help="a set, or one entry")
    parser.add_argument("--json", action="store_true", help="print the list as JSON")


def run(options: Namespace) -> int:
    from cutsolver.studies.library.entries import library

    entries = library(options.name)
    sets = _sets_of(entries)
    document = {
        "format": LISTING_FORMAT,
        "sets": sets,
        "entries": [entry.to_dict() for entry in entries],
    }
    if options.name is None:
        return output.deliver(options, document, lambda: _set_lines(sets))
    return output.deliver(options, document, lambda: _entry_lines(sets, entries))


def _sets_of(entries: "list[LibraryEntry]") -> list[dict[str, Any]]:
    """The description of each set among these entries, with their number in each class."""
    sets = []
    for name in dict.fromkeys(entry.set for entry in entries):
        classes = Counter(entry.difficulty for entry in entries if entry.set == name)
        counts = {difficulty: classes[difficulty] for difficulty in DIFFICULTIES}
        sets.append({"name": name, **SETS[name]._asdict(), **counts})
    return sets


def _set_lines(sets: list[dict[str, Any]]) -> list[str]:
    rows = [
        [each["name"], each["problem"], *(str(each[difficulty]) for difficulty in DIFFICULTIES)]
        for each in sets
    ]
    return aligned_table(["set", "problem", *DIFFICULTIES], rows, text_columns=2)


def _entry_lines(sets: list[dict[str, Any]], entries: "list[LibraryEntry]") -> Iterator[str]:
    for each in sets:
        yield f"{each['name']}: {each['problem']}"
        yield f"It resembles {each['resembles']}."
        yield f"It is made from {each['made']}."
        yield ""
    header = ["entry", "command", "class", "lower bound", "upper bound"]
    rows = [
        [
            entry.name,
            " ".join([entry.command, *as_flags(entry.options)]),
            entry.difficulty,
            figure(entry.lower_bound),
            figure(entry.upper_bound),
        ]
        for entry in entries
    ]
    yield from aligned_table(header, rows, text_columns=3)
