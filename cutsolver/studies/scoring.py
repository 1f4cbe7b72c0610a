"""`score`: someone's decisions against the optimum."""

import math
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from cutsolver.checking.stack_verifier import judge
from cutsolver.io import files
from cutsolver.io.by_link import link_names
from cutsolver.io.keywords import read_options
from cutsolver.methods.configuration import SOLVE_DEFAULTS, Configuration
from cutsolver.model.curves import Shannon
from cutsolver.model.instance import Instance
from cutsolver.model.keywords import ScoreKeywords
from cutsolver.model.model import Model
from cutsolver.model.network.network import details
from cutsolver.model.options import ProblemOptions
from cutsolver.model.results.result import ratio_of
from cutsolver.model.views import on_channels
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.public import public, spelt_out
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.errors import (
    InputError,
    SolverError,
    WarningSummary,
    counted,
    located,
    unknown,
    warn,
)
from cutsolver.runtime.stopping import ctrl_c, signals
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.runtime.stopping.ctrl_c import Interrupts
from cutsolver.runtime.stored_names import exported
from cutsolver.search.small import networks as small
from cutsolver.studies.jobs.entries import Entry, entries_of
from cutsolver.studies.labels import Labels
from cutsolver.studies.reports.live import progress_bar
from cutsolver.studies.reports.markup import figure
from cutsolver.studies.reports.values import agree, exceeds, has_whole_values
from cutsolver.studies.scores.decisions import read_decisions, worth_of
from cutsolver.studies.scores.known_bounds import (
    KnownBounds,
    StoredRun,
    labelled_decision,
    require_fitting,
)
from cutsolver.studies.stacks.link_stack import OWN_LEVELS, STACK_OPTIONS, LinkStack, parted

SCORE_FORMAT = "cutsolver-score/1"
_SAME_RATE = 1e-6
"""Relative. A label's rate may be this far off, as its gains may have had single precision."""


@exported
@dataclass(frozen=True)
class Score:
    """What `score` returns. A row's true ratio lies from its `ratio` to its `ratio_at_most`.

    Attributes:
        rows: A dictionary for each network, with the keys in docs/labels.md.
        mean_ratio: Of each decision's value over the upper bound.
        mean_ratio_at_most: The same over the lower bound. It is equal where all are proved.
        worst_ratio: The least of the rows' `ratio`.
        infeasible: How many networks are proved to have no solution. Their ratios are NaN, and
            the three figures leave them out.
        interrupted: Whether the rows end early, at the network that was being solved.
    """

    rows: tuple[dict[str, Any], ...] = field(repr=False)
    mean_ratio: float
    mean_ratio_at_most: float
    worst_ratio: float
    interrupted: bool = False
    infeasible: int = 0

    @property
    def values(self) -> Floats:
        """Of each decision."""
        return self._column("value")

    @property
    def ratios(self) -> Floats:
        """To the upper bound."""
        return self._column("ratio")

    @property
    def ratios_at_most(self) -> Floats:
        """To the best known value."""
        return self._column("ratio_at_most")

    def _column(self, key: str) -> Floats:
        return np.array([row[key] for row in self.rows], np.float64)

    def to_dict(self) -> dict[str, Any]:
        def strict(fields: dict[str, Any]) -> dict[str, Any]:
            return {
                key: None if value in (math.inf, -math.inf) or value != value else value
                for key, value in fields.items()
            }

        return (
            {"format": SCORE_FORMAT} | strict(vars(self)) | {"rows": list(map(strict, self.rows))}
        )


@public
@spelt_out(SOLVE_DEFAULTS)
def score(
    source: Any,
    decisions: Any,
    *,
    given: str = "links",
    powers: Any = None,
    labels: Labels | None = None,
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
        powers: In watts, laid out as the decisions, which then give each link's channel.
        labels: What `solve_many` returned for this stack and problem. Its bounds are reused.
        run: The output folder of an earlier `compare`, whose bounds are then reused.
        plot: A file for a picture of the ratios.
        interrupts: On Ctrl-C, 'return' the rows that are done, or 'raise' KeyboardInterrupt.

    The other keywords are those of `solve`, and of `read` or, for a stack in memory, `solve_many`.
    """
    with ctrl_c.policy(interrupts):
        scores = score_each(source, {"": (decisions, powers)}, given, labels, run, plot, keywords)
    return scores[""]


def score_each(
    source: Any,
    policies: dict[str, tuple[Any, Any]],
    given: str,
    labels: Labels | None,
    run: files.Source | None,
    plot: files.Source | None,
    keywords: Mapping[str, Any],
) -> dict[str, Score]:
    """For several named pairs of decisions and powers. Each network is solved once."""
    (asked, options), powers = parted(keywords), next(iter(policies.values()))[1]
    as_powers = validation.choose("given", given, ("links", "powers")) == "powers"
    if as_powers and powers is not None:
        raise InputError(
            "with --powers the decisions are the links' channels, so not --given powers"
        )
    asked.method_on_some_network()
    if plot is not None:
        from cutsolver.studies.reports import figures

        figures.require_picture(validation.path(plot, "plot"))
        files.require_writable(plot)
    if labels is not None and run is not None:
        raise InputError("give labels or run, not both")
    networks, warnings = _networks(source, options, asked.problem), WarningSummary()
    with WarningSummary().about(0, ""):  # They are given when it is judged.
        network = networks.entry(0).load()
    has_levels = asked.problem.has_levels or network.levels is not None
    if has_levels and not as_powers and powers is None:
        raise InputError(
            "under --power-levels, a decision must name its powers: pass them with --powers, or on "
            "one channel as the decisions, with --given powers"
        )
    if (as_powers or powers is not None) and not has_levels:
        asked = replace(asked, problem=replace(asked.problem, power_control=True))
    posed = asked.problem
    stored = None if run is None else StoredRun(Path(validation.path(run, "run")), posed)
    if labels is not None:
        problem = posed.stated if networks.stack is None else networks.stack.problem(posed)
        require_fitting(labels, networks.count, network.link_count, problem)
    channels = on_channels(network, posed.channels)[1]
    if as_powers and channels > 1:
        raise InputError(
            "--given powers cannot be combined with channels: a power names none; give the "
            "channels as the decisions, and the powers with --powers"
        )
    layout, names = partial(_layout, networks.count, network, networks.rows), link_names(network)
    judges, clock, solved = {}, Clock(None), dict[int, KnownBounds]()
    for name, (decisions, powers) in policies.items():
        with located(place := _place(decisions, "the decisions")):
            chosen = read_decisions(decisions, None if as_powers else channels, layout, names)
        with located(_place(powers, "the powers")):
            watts = None if powers is None else read_decisions(powers, None, layout, names)
            if watts is not None and watts.shape != chosen.shape:
                raise InputError(
                    f"the shape is {watts.shape}, but the decisions' is {chosen.shape}"
                )
        parts = asked, stored, labels, clock, warnings, solved
        judges[name] = _Judge(networks, chosen, watts, place, *parts)
    done: list[tuple[dict[str, Any], ...]] = []
    signals.hold()
    with clock.catching_interrupts(), progress_bar(networks.count) as show:
        for rows in zip(*(each.rows() for each in judges.values()), strict=True):
            done.append(rows)
            show(len(done))
            if clock.interrupted:
                break
    if not done:
        raise KeyboardInterrupt
    warnings.tell()
    if stored is not None and stored.misses:
        warn(
            f"{run}: no stored job has the name, gains and flags of "
            f"{counted(stored.misses, 'network')}; solved anew"
        )
    columns = zip(judges, zip(*done, strict=True), strict=True)
    scores = {name: _summed_up(rows, clock.interrupted) for name, rows in columns}
    if plot is not None:
        try:
            save_plot(scores, plot)
        except InputError as error:  # The scores cost more than their picture.
            warn(str(error))
    return scores


def save_plot(scores: dict[str, Score], target: files.Source) -> None:
    from cutsolver.studies.reports import figures, score_plot

    rows = {name: [r for r in each.rows if not r["infeasible"]] for name, each in scores.items()}
    figures.save(score_plot.plot_ratios(rows), target)


def _place(given: Any, otherwise: str) -> str:
    return files.label(given) if isinstance(given, str | os.PathLike) else otherwise


def _summed_up(rows: tuple[dict[str, Any], ...], interrupted: bool) -> Score:
    solvable = [(row["ratio"], row["ratio_at_most"]) for row in rows if not row["infeasible"]]
    least, most = np.array(solvable or [(math.nan, math.nan)]).T
    ratios = float(least.mean()), float(most.mean()), float(least.min())
    return Score(rows, *ratios, interrupted, len(rows) - len(solvable))


@dataclass(frozen=True)
class _Networks:
    count: int
    entry: Callable[[int], Entry]
    stack: LinkStack | None = None
    rows: str | None = None


def _networks(source: Any, options: dict[str, Any], asked: ProblemOptions) -> _Networks:
    rows = options.get("rows")
    if not isinstance(source, str | os.PathLike | Instance):
        for name in options.keys() - {*STACK_OPTIONS, OWN_LEVELS}:
            raise unknown("option", name, STACK_OPTIONS)
        if not (stack := LinkStack(source, options, asked.channels)).count:
            raise InputError("the stack holds no matrices")
        return _Networks(
            stack.count, lambda k: Entry(f"gains[{k}]", instance=stack.instance(k)), stack, rows
        )
    if isinstance(source, Instance) and (idle := sorted(options.keys() - {"rows"})):
        raise InputError(f"{idle[0]} is no option of score for an Instance")
    entries = list(entries_of([source], read_options(options), asked.aim.rated))
    for entry in entries:
        if entry.error is not None:
            raise InputError(entry.error)
    return _Networks(len(entries), entries.__getitem__, None, rows)


def _layout(
    count: int, network: Instance, rows: str | None, shape: tuple[int, ...]
) -> tuple[int, ...]:
    """The decisions' shape, with one row or matrix for each network."""
    links, square = network.link_count, (network.node_count,) * 2
    if (sides := details(network).sides) is not None:
        square = sides[::-1] if rows == "receiver" else sides
    if shape in ((count, links), (count, *square)):
        return shape
    if count == 1 and shape in ((links,), (links, 1), square):
        return (1, *square) if shape == square else (1, links)
    lead = (count,) * (count > 1)
    hint = "; transpose them" * (shape == (links, count))
    raise InputError(
        f"the shape is {shape}, but must be {(*lead, links)} over links, "
        f"or {(*lead, *square)} over {'nodes' if sides is None else 'pairs'}{hint}"
    )


@dataclass
class _Judge:
    networks: _Networks
    decisions: np.ndarray
    powers: np.ndarray | None
    place: str
    asked: Configuration
    stored: StoredRun | None
    labels: Labels | None
    clock: Clock
    warnings: WarningSummary
    solved: dict[int, KnownBounds]
    """The last network's, for the next policy."""

    def rows(self) -> Iterator[dict[str, Any]]:
        """Whatever can be judged a block at a time is, since an Instance costs more than that."""
        stack, count = self.networks.stack, self.networks.count
        features = None if stack is None else stack.features(self.asked.problem)
        quick = features is not None and features in small.ALLOWS
        quick &= self.stored is None and self.decisions.ndim == 2
        size = stack.block_size if stack is not None and quick else count
        for start in range(0, count, size):
            ready = self._block(stack, start) if stack is not None and quick else {}
            for index in range(start, min(count, start + size)):
                yield ready.get(index) or self._one(index)

    def _block(self, stack: LinkStack, start: int) -> dict[int, dict[str, Any]]:
        (pairs, gap), block = (
            stack.block(start, self.asked.problem),
            slice(start, start + stack.block_size),
        )
        whole = (pairs.weight == np.rint(pairs.weight)).all(axis=1) & (gap is None)
        if self.labels is not None:
            lower, upper = self.labels.lower_bound[block], self.labels.upper_bound[block]
            proved, theirs = self.labels.proved[block], judge(pairs, self.labels.active[block], gap)
            known = theirs.feasible & agree(theirs.value, lower, whole)
            known &= np.isfinite(upper) & small.ordinary(pairs, gap)
        elif small.serves(stack.features(self.asked.problem), stack.size):
            known, _, lower = small.solve_pairs(pairs, gap)
            upper, proved = lower, known
        else:
            return {}
        clear, feasible, value = judge(pairs, self.decisions[block] > 0, gap)
        known = known & clear & ~exceeds(value, upper, whole)
        columns = (each[known].tolist() for each in (feasible, value, lower, upper, proved))
        places = (start + np.flatnonzero(known)).tolist()
        return {k: _row(f"gains[{k}]", *cells) for k, *cells in zip(places, *columns, strict=True)}

    def _one(self, index: int) -> dict[str, Any]:
        with self.warnings.about(index, f"gains[{index}]"):
            entry = self.networks.entry(index)
        with self.warnings.about(index, entry.name):
            instance, decision = entry.load(), self.decisions[index]
        model, method = self.asked.pose(instance)
        if decision.ndim == 1 and len(decision) != instance.link_count:
            raise InputError(
                f"{entry.name} has {counted(instance.link_count, 'link')}; "
                "give decisions over nodes"
            )
        bounds = self.solved.pop(index, None)
        bounds = bounds or (
            self.stored.bounds(entry) if self.stored else self._labelled(index, model)
        )
        if bounds is None:
            result = self.asked.run(model, method, None, self.clock)[0]
            closed, infeasible = result.closed_by is not None, result.status == "infeasible"
            bounds = KnownBounds(result.lower_bound, result.upper_bound, closed, infeasible)
        self.solved.clear()
        self.solved[index] = bounds
        with located(f"{self.place}, row {index}"):
            powers = None if self.powers is None else self.powers[index]
            feasible, value, counts = worth_of(model, decision, self.networks.rows, powers)
        if counts and exceeds(value, bounds.upper, has_whole_values(model)):
            cause = (
                f"{entry.name}: the decision is worth {value}, over the proved bound {bounds.upper}"
            )
            if self.labels is None:
                raise SolverError(cause)
            raise InputError(f"{cause}; the labels are of another problem")
        return _row(entry.name, feasible, value, *bounds, counts, model.log_weight)

    def _labelled(self, index: int, model: Model) -> KnownBounds | None:
        if (labels := self.labels) is None or not np.isfinite(labels.upper_bound[index]):
            return None
        lower = labels.lower_bound.item(index)
        if lower and math.isfinite(lower):
            decision, powers = labelled_decision(labels, index)
            value = worth_of(model, decision, None, powers).value
            if isinstance(model.curve, Shannon):
                fits = math.isclose(value, lower, rel_tol=_SAME_RATE)
            else:
                fits = agree(value, lower, has_whole_values(model))
            if not fits:
                raise InputError(
                    f"the labels are of other gains or another problem: label {index} is worth "
                    f"{figure(value)} here, and not {figure(lower)}"
                )
        upper, proved = labels.upper_bound.item(index), bool(labels.proved[index])
        return KnownBounds(
            lower, upper, proved, labels.infeasible is not None and bool(labels.infeasible[index])
        )


def _row(
    name: str,
    feasible: bool,
    value: float,
    lower: float,
    upper: float,
    proved: bool,
    infeasible: bool = False,
    counts: bool = True,
    log_weight: float = 0.0,
) -> dict[str, Any]:
    def ratio(best: float) -> float:
        return math.nan if infeasible else ratio_of(value, best, log_weight) if counts else 0.0

    return {
        "instance": name,
        "feasible": feasible,
        "value": value,
        "lower_bound": lower,
        "upper_bound": upper,
        "proved": proved,
        "infeasible": infeasible,
        "ratio": ratio(upper),
        "ratio_at_most": ratio(lower),
    }
