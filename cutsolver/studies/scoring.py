"""`score`: a user's decisions against the optimum. The steps that it joins are in `scores/`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from cutsolver.io import files
from cutsolver.methods.configuration import SOLVE_DEFAULTS, Configuration
from cutsolver.model.instance import Instance
from cutsolver.model.keywords import ScoreKeywords
from cutsolver.model.views import on_channels
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.public import public, spelt_out
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.errors import InputError, WarningSummary, counted, warn
from cutsolver.runtime.stopping import ctrl_c, signals
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.runtime.stopping.ctrl_c import Interrupts
from cutsolver.runtime.stored_names import exported
from cutsolver.studies.labels import Labels
from cutsolver.studies.reports.live import progress_bar
from cutsolver.studies.scores.judge import Judge, ScoreRow
from cutsolver.studies.scores.known_bounds import BoundSource, StoredRun, require_fitting
from cutsolver.studies.scores.networks import ScoredNetworks
from cutsolver.studies.scores.policies import read_policy
from cutsolver.studies.stacks.keywords import split_keywords

SCORE_FORMAT = "cutsolver-score/1"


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
        """The value of each decision."""
        return self._column("value")

    @property
    def ratios(self) -> Floats:
        """Each decision's value over the upper bound."""
        return self._column("ratio")

    @property
    def ratios_at_most(self) -> Floats:
        """Each decision's value over the best known value."""
        return self._column("ratio_at_most")

    def _column(self, key: str) -> Floats:
        return np.array([row[key] for row in self.rows], np.float64)

    def to_dict(self) -> dict[str, Any]:
        """The document that the command prints with `--json`."""
        rows = [_for_json(row) for row in self.rows]
        return {"format": SCORE_FORMAT} | _for_json(vars(self)) | {"rows": rows}


def _for_json(fields: dict[str, Any]) -> dict[str, Any]:
    """The fields with None for NaN and the infinities, which strict JSON lacks."""
    return {
        key: None if isinstance(value, float) and not math.isfinite(value) else value
        for key, value in fields.items()
    }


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
            Where nodes have several radios, it may have a row of 0 and 1 for each channel.
            A further last axis of length 1 is dropped, so (batch, links, 1) will do.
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
    """`score` for several policies, each a name with its decisions and powers.

    Each network is solved once for them all. Either all policies have powers, or none has.
    """
    configuration, network_options = split_keywords(keywords)
    as_powers = validation.choose("given", given, ("links", "powers")) == "powers"
    powers_stand_beside = any(powers is not None for _, powers in policies.values())
    if as_powers and powers_stand_beside:
        raise InputError(
            "with --powers the decisions are the links' channels, so not --given powers"
        )
    configuration.method_on_some_network()  # Refuses a problem that no method solves.
    if plot is not None:
        _require_picture(plot)
    if labels is not None and run is not None:
        raise InputError("give labels or run, not both")

    networks = ScoredNetworks.of(source, network_options, configuration.problem)
    configuration = _suited_to_powers(
        configuration, networks.first, as_powers or powers_stand_beside
    )
    problem = configuration.problem
    stored_run = None if run is None else StoredRun(Path(validation.path(run, "run")), problem)
    if labels is not None:
        require_fitting(labels, networks, problem)
    _, channels = on_channels(networks.first, problem.channels)

    clock = Clock(None)
    warnings = WarningSummary()
    bound_source = BoundSource(configuration, stored_run, labels, clock)
    judges = {}
    for name, (decisions, powers) in policies.items():
        policy = read_policy(decisions, powers, networks, channels, as_powers)
        judges[name] = Judge(networks, policy, bound_source, warnings)
    scores = _run_judges(judges, networks.count, clock)

    warnings.tell()
    if stored_run is not None and stored_run.misses:
        warn(
            f"{run}: no stored job has the name, gains and flags of "
            f"{counted(stored_run.misses, 'network')}; solved anew"
        )
    if plot is not None:
        try:
            save_plot(scores, plot)
        except InputError as error:  # The scores cost more than their picture.
            warn(str(error))
    return scores


def save_plot(scores: dict[str, Score], target: files.Source) -> None:
    """Draw the ratios of all policies into one file."""
    from cutsolver.studies.reports import figures, score_plot

    rows = {name: _solvable(scored.rows) for name, scored in scores.items()}
    figures.save(score_plot.plot_ratios(rows), target)


def _require_picture(target: files.Source) -> None:
    from cutsolver.studies.reports import figures

    figures.require_picture(validation.path(target, "plot"))
    files.require_writable(target)


def _suited_to_powers(
    configuration: Configuration, network: Instance, names_powers: bool
) -> Configuration:
    """Decisions that name powers imply power control, unless there are levels, which need them."""
    problem = configuration.problem
    has_levels = problem.has_levels or network.levels is not None
    if has_levels and not names_powers:
        raise InputError(
            "under --power-levels, a decision must name its powers: pass them with --powers, or on "
            "one channel as the decisions, with --given powers"
        )
    if names_powers and not (has_levels or problem.chooses_powers):
        return replace(configuration, problem=replace(problem, power_control=True))
    return configuration


def _run_judges(judges: dict[str, Judge], count: int, clock: Clock) -> dict[str, Score]:
    """Judge all policies network by network, so that Ctrl-C leaves each with the same rows."""
    by_network: list[tuple[ScoreRow, ...]] = []
    signals.hold()  # To the end of the command, so that the rows that are done get printed.
    with clock.catching_interrupts(), progress_bar(count) as show:
        for rows in zip(*(judge.rows() for judge in judges.values()), strict=True):
            by_network.append(rows)
            show(len(by_network))
            if clock.interrupted:
                break
    if not by_network:  # Without a row there is no score to return.
        raise KeyboardInterrupt
    by_policy = zip(*by_network, strict=True)
    return {
        name: _score_of(rows, clock.interrupted)
        for name, rows in zip(judges, by_policy, strict=True)
    }


def _score_of(rows: tuple[ScoreRow, ...], interrupted: bool) -> Score:
    solvable = _solvable(rows)
    ratios = np.array([row["ratio"] for row in solvable] or [math.nan])
    ratios_at_most = np.array([row["ratio_at_most"] for row in solvable] or [math.nan])
    return Score(
        rows,
        mean_ratio=float(ratios.mean()),
        mean_ratio_at_most=float(ratios_at_most.mean()),
        worst_ratio=float(ratios.min()),
        interrupted=interrupted,
        infeasible=len(rows) - len(solvable),
    )


def _solvable(rows: tuple[ScoreRow, ...]) -> list[ScoreRow]:
    """The rows of the networks that are not proved to have no solution."""
    return [row for row in rows if not row["infeasible"]]
