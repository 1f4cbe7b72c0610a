"""A user's decisions, laid out as labels are, and each one as a set of links."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np

from cutsolver.checking import decision_rule
from cutsolver.checking.decision_rule import Worth
from cutsolver.formats import files
from cutsolver.formats.arrays import array_files
from cutsolver.formats.options import ReadOptions
from cutsolver.formats.tables.sheet import Sheet
from cutsolver.formats.text import decode, parse_json
from cutsolver.network.instance import Instance, variant
from cutsolver.network.internal import link_between, required_links
from cutsolver.state.settings import Settings
from cutsolver.support.errors import InputError, counted, located, warn

_Layout = Callable[[tuple[int, ...]], tuple[int, ...]]


def read_decisions(given: Any, channels: int | None, layout: _Layout) -> np.ndarray:
    """Labels on so many `channels`, or else powers.

    `layout` refuses a wrong shape, before anything is copied, and else gives the one to take.
    """
    if isinstance(given, str | os.PathLike):
        given = _read(files.read_bytes(given), layout)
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
    """`labels` are over the links, or a matrix over nodes with the gain matrix's `rows`.

    If they are floats, they are powers.
    """
    strays, required = None, required_links(network)
    if labels.shape == (network.node_count,) * 2:
        labels = labels.T if rows == "receiver" else labels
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


def _read(data: bytes, layout: _Layout) -> Any:
    if array_files.is_array_file(data):
        return array_files.load_plain(data, lambda shape: layout(shape or (1,)))
    text = decode(data, None).lower().replace("true", "1").replace("false", "0")
    if text.lstrip().startswith("["):
        return parse_json(text)
    sheet, rows = Sheet(text, ReadOptions()), []
    for line, cells in sheet.rows():
        with located(f"line {line}"):
            rows.append([sheet.number(cell) for cell in cells])
    return rows
