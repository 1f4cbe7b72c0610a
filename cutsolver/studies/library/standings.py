"""The rows of a comparison, set against the records of the library.

The journal does not store what is added here, so a resumed run is set against today's records.
"""

from collections.abc import Mapping, Sequence

from cutsolver.studies.library.records import read_records
from cutsolver.studies.reports.markup import figure
from cutsolver.studies.reports.primal_integral import primal_gap
from cutsolver.studies.reports.summary import Row, as_maximised, as_shown, has_a_set
from cutsolver.studies.reports.values import exceeds


def with_records(rows: Sequence[Row], entry_names: Mapping[str, str]) -> tuple[Row, ...]:
    """The rows, with three more keys where `entry_names` gives their instance a library entry.

    `record` is the value of the best known solution, and `record_bound` the best known bound.
    `distance` is the row's primal gap to `record`, and is negative if the row is better.
    """
    records = read_records() if entry_names else {}

    def with_its_record(row: Row) -> Row:
        if row["status"] == "failed" or row["instance"] not in entry_names:
            return row
        value, bound = records[entry_names[row["instance"]]].as_maximised()
        return row | {
            "record": as_shown(row, value),
            "record_bound": as_shown(row, bound),
            "distance": _distance(row, value),
        }

    return tuple(map(with_its_record, rows))


def _distance(row: Row, record: float) -> float:
    if not has_a_set(row):
        return 1.0
    value, _ = as_maximised(row)
    if exceeds(value, record, row["whole"]):
        return -primal_gap(value, record)
    if exceeds(record, value, row["whole"]):
        return primal_gap(value, record)
    return 0.0


def _record_as_maximised(row: Row) -> tuple[float, float]:
    """The record's value and bound. A change of sign is its own inverse."""
    return as_shown(row, row["record"]), as_shown(row, row["record_bound"])


def beaten_records(rows: Sequence[Row]) -> list[str]:
    """A message for each solution and each proved bound that is better than its record's."""
    messages = []
    for row in rows:
        if "record" not in row or _contradiction(row):
            continue
        value, bound = as_maximised(row)
        _, known_bound = _record_as_maximised(row)
        beginning = f"{row['method']} beats the record of {row['instance']}"
        if row["distance"] < 0:
            found = figure(as_shown(row, value))
            messages.append(f"{beginning}: it found {found}, against {figure(row['record'])}")
        if "rests_on" not in row and exceeds(known_bound, bound, row["whole"]):
            proved = figure(as_shown(row, bound))
            known = figure(row["record_bound"])
            messages.append(f"{beginning}: it proved the bound {proved}, against {known}")
    return messages


def contradicted_records(rows: Sequence[Row]) -> list[str]:
    """A message for each row that cannot be right if its record is."""
    messages = (_contradiction(row) for row in rows if "record" in row)
    return [message for message in messages if message]


def _contradiction(row: Row) -> str | None:
    """The message, if the row's bound or the record's rules out the other's solution."""
    value, bound = as_maximised(row)
    known_value, known_bound = _record_as_maximised(row)
    subject = f"on {row['instance']}, {row['method']}"
    side = "at least" if row.get("minimised") else "at most"
    known_solution = f"the record's solution has the value {figure(row['record'])}"
    if row["status"] == "infeasible":
        return f"{subject} claims that there is no solution, but {known_solution}"
    if exceeds(known_value, bound, row["whole"]):
        return f"{subject} claims {side} {figure(as_shown(row, bound))}, but {known_solution}"
    if has_a_set(row) and exceeds(value, known_bound, row["whole"]):
        return (
            f"{subject} found {figure(as_shown(row, value))}, "
            f"but the record claims {side} {figure(row['record_bound'])}"
        )
    return None
