"""`score`: someone's decisions against the optimum."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from cutsolver import solving
from cutsolver.formats import files
from cutsolver.formats.reading import read_options
from cutsolver.formats.text import decode, parse_json
from cutsolver.network.instance import Instance
from cutsolver.network.internal import require_radio, required_links
from cutsolver.network.views import on_channels
from cutsolver.reports.live import progress_bar
from cutsolver.state.settings import (
    HEURISTICS,
    OPTION_NAMES,
    PROBLEM_OPTIONS,
    Settings,
    settings_of,
)
from cutsolver.studies.decisions import read_decisions, worth_of
from cutsolver.studies.entries import Entry, entries_of
from cutsolver.studies.jobs import Job
from cutsolver.studies.journal import Journal
from cutsolver.studies.stacks import STACK_OPTIONS, LinkStack
from cutsolver.support import ctrl_c, signals, validation
from cutsolver.support.clock import Clock
from cutsolver.support.constants import GAP_TOLERANCE
from cutsolver.support.ctrl_c import Interrupts
from cutsolver.support.errors import InputError, SolverError, counted, located, unknown, warn
from cutsolver.support.keywords import ScoreKeywords
from cutsolver.support.public import public

SCORE_FORMAT = "cutsolver-score/1"
_Bounds = tuple[float, float, bool]
"""The lower, the upper, and whether they count as meeting."""


@dataclass(frozen=True)
class Score:
    """What `score` returns. A row's true ratio lies from its `ratio` to its `ratio_at_most`.

    Attributes:
        rows: A dictionary for each network, with the keys in docs/labels.md.
        mean_ratio: Of each decision's value over the upper bound.
        mean_ratio_at_most: The same over the lower bound. It is equal where all are proved.
        worst_ratio: The least of the rows' `ratio`.
        interrupted: Whether the rows end early, at the network that was being solved.
    """

    rows: tuple[dict[str, Any], ...]
    mean_ratio: float
    mean_ratio_at_most: float
    worst_ratio: float
    interrupted: bool = False

    def to_dict(self) -> dict[str, Any]:
        return {"format": SCORE_FORMAT} | vars(self) | {"rows": list(self.rows)}


@public
def score(
    source: Any,
    decisions: Any,
    *,
    given: str = "links",
    run: files.Source | None = None,
    plot: files.Source | None = None,
    interrupts: Interrupts = "return",
    **keywords: Unpack[ScoreKeywords],
) -> Score:
    """Judge someone's decisions against the optimum.

    Args:
        source: An Instance, a file, or a stack of gains as for `solve_many`.
        decisions: An array or its file: for each link 0 if it is off, and else 1 plus its channel.
        given: 'powers' if each decision is a power in watts for each link, and 0 if it is off.
        run: The output folder of an earlier `compare`, whose bounds are then reused.
        plot: A file for a picture of the ratios.
        interrupts: On Ctrl-C, 'return' the rows that are done, or 'raise' KeyboardInterrupt.

    The other keywords are those of `solve`, and of `read` or, for a stack in memory, `solve_many`.
    """
    options: dict[str, Any] = dict(keywords)
    settings = settings_of(
        "auto", {key: options.pop(key) for key in OPTION_NAMES if key in options}
    )
    powers = validation.choose("given", given, ("links", "powers")) == "powers"
    if settings.power_levels and not powers:
        raise InputError("under --power-levels, a decision must name its powers: --given powers")
    if powers and not settings.power_levels:
        settings = replace(settings, power_control=True)
    solving.method_on_some_network(settings)
    if plot is not None:
        from cutsolver.reports import figures

        figures.require_picture(validation.path(plot, "plot"))
        files.require_writable(plot)
    stored = None if run is None else _StoredRun(Path(validation.path(run, "run")), settings)
    place = files.label(decisions) if isinstance(decisions, str | os.PathLike) else "the decisions"
    entries, count = _entries(source, options, settings.objective == "rate")
    first = next(entries)
    network = first.load()
    channels = on_channels(network, settings.channels)[1]
    if powers and channels > 1:
        raise InputError("--given powers cannot be combined with channels: a power names none")
    with located(place):
        layout = partial(_layout, count, network)
        labels = read_decisions(decisions, None if powers else channels, layout)
    rows: list[dict[str, Any]] = []
    clock = Clock(None)
    signals.hold()
    with ctrl_c.policy(interrupts), clock.catching_interrupts(), progress_bar(count) as show:
        for entry, own in zip(chain([first], entries), labels, strict=True):
            where = f"{place}, row {len(rows)}"
            rows.append(_row(entry, own, where, settings, options.get("rows"), stored, clock))
            show(len(rows))
            if clock.interrupted:
                break
    if not rows:
        raise KeyboardInterrupt
    if stored is not None and stored.misses:
        warn(
            f"{run}: no stored job has the name, gains and flags of "
            f"{counted(stored.misses, 'network')}; solved anew"
        )
    least, most = np.array([(row["ratio"], row["ratio_at_most"]) for row in rows]).T
    ratios = float(least.mean()), float(most.mean()), float(least.min())
    scored = Score(tuple(rows), *ratios, clock.interrupted)
    if plot is not None:
        try:
            save_plot(scored, plot)
        except InputError as error:  # The scores cost more than their picture.
            warn(str(error))
    return scored


def save_plot(scored: Score, target: files.Source) -> None:
    from cutsolver.reports import figures, score_plot

    figures.save(score_plot.plot_ratios(scored.rows), target)


class _StoredRun:
    def __init__(self, folder: Path, settings: Settings) -> None:
        with located(folder / "run.json"):
            record = parse_json(decode(files.read_bytes(folder / "run.json"), None))
            try:
                methods = {  # A user's functions are not stored, and their cuts are not proved.
                    label: Settings(**each)
                    for label, each in record["settings"].items()
                    if not each.get("separators")
                    and {*(each.get("heuristics") or ())} <= {*HEURISTICS}
                }
            except (TypeError, KeyError, AttributeError):
                raise InputError("this is not the record of a `compare` run") from None
        for option in PROBLEM_OPTIONS:
            for own in methods.values():
                if getattr(own, option) != getattr(settings, option):
                    raise InputError(
                        f"{folder}: the run has {own.flag(option)}, but the score has "
                        f"{settings.flag(option)}"
                    )
        self.misses = 0
        self._methods, self._rows = methods, Journal.read(folder / "jobs.jsonl")

    def bounds(self, entry: Entry) -> _Bounds | None:
        keys = (Job(entry, label, settings).key for label, settings in self._methods.items())
        rows = [row for key in keys if "upper_bound" in (row := self._rows.get(key, {}))]
        if not rows:
            self.misses += 1
            return None
        lower, upper = max(r["lower_bound"] for r in rows), min(r["upper_bound"] for r in rows)
        return lower, upper, lower >= upper or any(row["status"] == "optimal" for row in rows)


def _entries(source: Any, options: dict[str, Any], rates: bool) -> tuple[Iterator[Entry], int]:
    if not isinstance(source, str | os.PathLike | Instance):
        for name in options.keys() - STACK_OPTIONS:
            raise unknown("option", name, STACK_OPTIONS)
        if not (stack := LinkStack(source, options)).count:
            raise InputError("the stack holds no matrices")
        networks = map(stack.instance, range(stack.count))
        return (Entry(network.name, instance=network) for network in networks), stack.count
    if isinstance(source, Instance) and (idle := sorted(options.keys() - {"rows"})):
        raise InputError(f"{idle[0]} is no option of score for an Instance")
    entries = list(entries_of([source], read_options(options), rates))
    for entry in entries:
        if entry.error is not None:
            raise InputError(entry.error)
    return iter(entries), len(entries)


def _layout(count: int, network: Instance, shape: tuple[int, ...]) -> tuple[int, ...]:
    """The decisions' shape, with one row or matrix for each network."""
    links, square = network.link_count, (network.node_count,) * 2
    if shape in ((count, links), (count, *square)):
        return shape
    if count == 1 and shape in ((links,), (links, 1), square):
        return (1, *square) if shape == square else (1, links)
    lead = (count,) * (count > 1)
    hint = "; transpose them" * (shape == (links, count))
    raise InputError(
        f"the shape is {shape}, but must be {(*lead, links)} over links, "
        f"or {(*lead, *square)} over nodes{hint}"
    )


def _row(
    entry: Entry,
    labels: np.ndarray,
    where: str,
    settings: Settings,
    rows: str | None,
    stored: _StoredRun | None,
    clock: Clock,
) -> dict[str, Any]:
    instance = entry.load()
    require_radio(instance, settings.objective == "rate")
    if labels.ndim == 1 and len(labels) != instance.link_count:
        raise InputError(
            f"{entry.name} has {counted(instance.link_count, 'link')}; give decisions over nodes"
        )
    problem = solving.problem_of(settings, instance)
    if stored is None or (bounds := stored.bounds(entry)) is None:
        result = problem.solve(instance, settings, None, clock)
        bounds = result.lower_bound, result.upper_bound, result.closed_by is not None
    (lower, upper, proved), (network, posed) = bounds, problem.pose(instance, settings)
    with located(where):
        feasible, value = worth_of(network, labels, posed, rows)
    if value > upper * (1 + 2 * GAP_TOLERANCE):
        raise SolverError(
            f"{entry.name}: the decision is worth {value}, over the proved bound {upper}"
        )
    counts = float(feasible or not required_links(network).any())
    return {
        "instance": entry.name,
        "feasible": feasible,
        "value": value,
        "lower_bound": lower,
        "upper_bound": upper,
        "proved": proved,
        "ratio": value / upper if value < upper else counts,
        "ratio_at_most": value / lower if value < lower else counts,
    }
