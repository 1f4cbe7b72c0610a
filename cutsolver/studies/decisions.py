"""A user's decisions, laid out as labels are, and each one as a set of links."""

import os
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from cutsolver.checking import decision_rule
from cutsolver.checking.decision_rule import Worth
from cutsolver.formats import files
from cutsolver.formats.arrays import array_files
from cutsolver.formats.options import ReadOptions
from cutsolver.formats.side_files import side_content
from cutsolver.formats.tables.sheet import Sheet, is_comment, is_number, name_skipped
from cutsolver.network.instance import Instance, variant
from cutsolver.network.internal import link_between, required_links
from cutsolver.state.settings import Settings
from cutsolver.support.errors import InputError, counted, located, note, speaking_of, warn

_TRUTH = {"true": "1", "false": "0"}
_INDEX_TITLES = ("", "id", "index", "instance", "matrix", "sample", "link")
_Layout = Callable[[tuple[int, ...]], tuple[int, ...]]


def read_decisions(given: Any, channels: int | None, layout: _Layout) -> np.ndarray:
    """Labels on so many `channels`, or else powers.

    `layout` refuses a wrong shape, before anything is copied, and else gives the one to take.
    """
    if isinstance(given, str | os.PathLike):
        given = _read(given, layout)
    array = np.atleast_1d(decision_rule.as_array(given, "the decisions"))
    shape = layout(array.shape)
    if channels is None:
        return array.astype(np.float64).reshape(shape)
    labels = decision_rule.checked_labels(array, channels, -1).reshape(shape)
    rows = labels.reshape(len(labels), labels.size // len(labels))
    missing = (rows < 0).any(axis=1)
    if (rows[missing] >= 0).any():
        raise InputError(f"row {np.argmax(missing)} holds -1, but a link that is off is 0")
    if missing.any():
        warn(
            f"{counted(missing.sum(), 'decision')} of all -1, as for an unproved "
            "label, counted as empty"
        )
    return np.maximum(labels, 0)


def worth_of(network: Instance, labels: np.ndarray, settings: Settings, rows: str | None) -> Worth:
    """`labels` are over the links, or a matrix over nodes or pairs with the gain matrix's `rows`.

    If they are floats, they are powers.
    """
    strays, required = None, required_links(network)
    if labels.ndim == 2:
        labels = labels.T if rows == "receiver" else labels
        # Over pairs, the senders are the first nodes and the receivers the last.
        labels = np.pad(labels, ((0, 0), (network.node_count - labels.shape[1], 0)))
        senders, receivers = np.nonzero(labels)
        found = [
            link_between(network, int(i), int(j)) for i, j in zip(senders, receivers, strict=True)
        ]
        missed = len(set(np.flatnonzero(required).tolist()) - set(found))
        strays = np.flatnonzero([link is None for link in found])
        links = np.array([-1 if link is None else link for link in found], np.int64)
        own = {
            key: np.append(getattr(network, key), 1.0)[links] for key in ("weights", "thresholds")
        }
        if network.pinned is not None:
            own["pinned"] = np.append(network.pinned, -1)[links]
        network, labels = (
            variant(network, senders=senders, receivers=receivers, **own),
            labels[senders, receivers],
        )
    else:
        missed = int(np.count_nonzero(required & (labels == 0)))
    rated = settings.objective == "rate"
    if labels.dtype.kind == "f":
        chosen = decision_rule.at_powers(network, labels)
    else:
        labels = decision_rule.checked_labels(labels, settings.channels)
        chosen = decision_rule.activation_of(labels, settings.channels)
        if settings.power_control:
            chosen = decision_rule.with_powers(network, chosen, rated)
    worth = decision_rule.worth(network, chosen, rated, settings.bandwidth, strays)
    fails_to_serve = missed or (required.any() and not worth.feasible)
    return Worth(False, 0.0) if fails_to_serve else worth


def _read(source: files.Source, layout: _Layout) -> Any:
    if array_files.is_array_file(data := files.read_bytes(source)):
        return array_files.load_plain(data, lambda shape: layout(shape or (1,)))
    with speaking_of(files.label(source)):
        content = side_content(data, ReadOptions(), "decision", lambda _: False)
        return _numbers(content, layout) if isinstance(content, Sheet) else content


def _numbers(sheet: Sheet, layout: _Layout) -> list[list[float]]:
    """Without comments, titles, a header, and a column that names or counts the rows."""
    rows = [(line, [_TRUTH.get(c.lower(), c) for c in cells]) for line, cells in sheet.rows()]
    skipped = [row for row in rows if is_comment(row[1], 0)]
    rows, header = [row for row in rows if not is_comment(row[1], 0)], None
    while rows and _is_header(rows[0][1]):
        skipped += [] if header is None else [header]
        header = rows.pop(0)
    name_skipped(sorted(skipped))
    corner = header[1][0].lower() if header else None
    if corner in _INDEX_TITLES or not any(is_number(cells[0]) for _, cells in rows):
        rows = [(line, cells[1:]) for line, cells in rows]
    if header is None and len(rows) > 1 and rows[0][1] == list(map(str, range(len(rows[0][1])))):
        try:  # As pandas names columns. It may be a decision too, so the shape must tell.
            layout((len(rows), len(rows[0][1])))
        except InputError:
            header = rows.pop(0)
    if header is not None and rows:
        note(f"line {header[0]} is taken as the header")
        order = _link_order(header[1][-len(rows[0][1]) :])
        if order != sorted(order) and all(len(cells) == len(order) for _, cells in rows):
            warn("the columns are put in the order of the numbers in their titles")
            rows = [(line, [cells[place] for place in order]) for line, cells in rows]
    numbers = []
    for line, cells in rows:
        with located(f"line {line}"):
            numbers.append([sheet.number(cell) for cell in cells])
    return numbers


def _is_header(cells: list[str]) -> bool:
    """Words; or an empty corner, and then titles that differ."""
    return not any(map(is_number, cells)) or (not cells[0] and len(set(cells)) == len(cells))


def _link_order(titles: list[str]) -> list[int]:
    """Of columns such as l0, l1, l10, l2, which a program has sorted as text."""
    parts = [re.fullmatch(r"(\D*)(\d{1,9})", title) for title in titles]
    if not all(parts) or len({part[1] for part in parts if part}) > 1:
        return []
    return np.argsort([int(part[2]) for part in parts if part], kind="stable").tolist()
