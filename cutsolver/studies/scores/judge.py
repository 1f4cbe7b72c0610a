"""Each decision of a policy against the bounds on its network's optimum: the rows of a score."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cutsolver.checking import stack_verifier
from cutsolver.checking.decision_verifier import Valuation
from cutsolver.checking.stack_verifier import Pairs
from cutsolver.model.results.result import negated, ratio_of
from cutsolver.runtime.arrays import Bools, Floats
from cutsolver.runtime.errors import InputError, SolverError, WarningSummary, counted, located
from cutsolver.search.small import networks as small
from cutsolver.studies.reports.values import agree, exceeds, has_whole_values
from cutsolver.studies.scores.decisions import value_of_decision
from cutsolver.studies.scores.known_bounds import BoundSource, KnownBounds
from cutsolver.studies.scores.networks import ScoredNetworks
from cutsolver.studies.scores.policies import Policy
from cutsolver.studies.stacks.blocks import Blocks
from cutsolver.studies.stacks.network_stack import matrix_name

ScoreRow: TypeAlias = dict[str, Any]
"""The verdict on one decision. docs/labels.md explains its keys."""


class _BlockBounds(NamedTuple):
    """The bounds of the matrices in a block. They hold only where `usable` says so."""

    usable: Bools
    lower: Floats
    upper: Floats
    proved: Bools


@dataclass(frozen=True)
class Judge:
    """Rates one policy. The judges of several share their `bound_source` and their `warnings`."""

    networks: ScoredNetworks
    policy: Policy
    bound_source: BoundSource
    warnings: WarningSummary

    def rows(self) -> Iterator[ScoreRow]:
        """A row for each network, in order. What a block leaves open is judged as an instance."""
        count = self.networks.count
        blocks = self._blocks()
        if blocks is None:
            yield from map(self._row_by_instance, range(count))
            return
        for start in range(0, count, blocks.length):
            settled = self._rows_by_block(blocks, start)
            for index in range(start, min(count, start + blocks.length)):
                yield settled[index] if index in settled else self._row_by_instance(index)

    def _row_by_instance(self, index: int) -> ScoreRow:
        """The row of one network, by the general path, which gives all messages."""
        with self.warnings.about(index, matrix_name(index)):
            entry = self.networks.entry(index)
        with self.warnings.about(index, entry.name):
            instance = entry.load()
        model, method = self.bound_source.configuration.pose(instance)
        decision = self.policy.decision(index)
        # In a stack over nodes, the matrices may differ in which pairs are links.
        if decision.is_over_links and decision.labels.shape[1] != instance.link_count:
            raise InputError(
                f"{entry.name} has {counted(instance.link_count, 'link')}; "
                "give decisions over nodes"
            )
        # In a list, the instances may differ in their nodes.
        matrix_shape = self.networks.matrix_shape(instance)
        if not decision.is_over_links and decision.labels.shape[1:] != matrix_shape:
            raise InputError(
                f"{entry.name} has other nodes than the first network; give decisions over links"
            )

        bounds = self.bound_source.bounds(index, entry, model, method)
        with located(f"{self.policy.source}, row {index}"):
            valuation = value_of_decision(model, decision, self.networks.rows)
        if valuation.counts and exceeds(valuation.value, bounds.upper, has_whole_values(model)):
            raise self._contradiction(entry.name, valuation.value, bounds.upper)
        row = _row(entry.name, valuation, bounds, model.log_weight)
        return _as_minimised(row, valuation) if model.objective.least_power else row

    def _contradiction(self, name: str, value: float, upper: float) -> Exception:
        """The error for a value over its bound, which is ours unless the user brought the bound."""
        cause = f"{name}: the decision is worth {value}, over the proved bound {upper}"
        if self.bound_source.labels is None:
            return SolverError(cause)
        return InputError(f"{cause}; the labels are of another problem")

    def _blocks(self) -> Blocks | None:
        """The quick path, for decisions over links on a stack in memory."""
        stack = self.networks.stack
        is_over_links = self.policy.decisions.ndim == 2
        if stack is None or not is_over_links or self.bound_source.stored_run is not None:
            return None
        blocks = Blocks.of(stack, self.bound_source.configuration.problem)
        if blocks is None or (self.bound_source.labels is None and not blocks.can_be_solved):
            return None
        return blocks

    def _rows_by_block(self, blocks: Blocks, start: int) -> dict[int, ScoreRow]:
        """By index, the rows of those matrices in a block that need no closer look."""
        pairs = blocks.pairs(start)
        span = blocks.span(start)
        has_whole_weights = (pairs.weight == np.rint(pairs.weight)).all(axis=1)
        whole = has_whole_weights & (blocks.snr_gap is None)
        bounds = self._block_bounds(pairs, span, blocks.snr_gap, whole)
        verdicts = stack_verifier.judge(pairs, self.policy.decisions[span] > 0, blocks.snr_gap)
        settled = bounds.usable & verdicts.clear & ~exceeds(verdicts.value, bounds.upper, whole)

        indices = (start + np.flatnonzero(settled)).tolist()
        arrays = verdicts.feasible, verdicts.value, bounds.lower, bounds.upper, bounds.proved
        columns = [array[settled].tolist() for array in arrays]
        return {
            index: _row(
                matrix_name(index), Valuation(feasible, value), KnownBounds(lower, upper, proved)
            )
            for index, feasible, value, lower, upper, proved in zip(indices, *columns, strict=True)
        }

    def _block_bounds(
        self, pairs: Pairs, span: slice, snr_gap: float | None, whole: Bools
    ) -> _BlockBounds:
        """Those of the labels whose sets have the stated values here; or else by enumeration."""
        labels = self.bound_source.labels
        if labels is None:
            solved, _, optima = small.solve_pairs(pairs, snr_gap)
            return _BlockBounds(solved, optima, optima, solved)
        lower = labels.lower_bound[span]
        upper = labels.upper_bound[span]
        verdicts = stack_verifier.judge(pairs, labels.active[span], snr_gap)
        fits = verdicts.feasible & agree(verdicts.value, lower, whole)
        usable = fits & np.isfinite(upper) & small.ordinary(pairs, snr_gap)
        return _BlockBounds(usable, lower, upper, labels.proved[span])


def _row(name: str, valuation: Valuation, bounds: KnownBounds, log_weight: float = 0.0) -> ScoreRow:
    """`log_weight` is the total weight if the objective is a sum of logarithms, and else 0."""
    if bounds.infeasible:
        ratio = ratio_at_most = math.nan
    elif not valuation.counts:
        ratio = ratio_at_most = 0.0
    else:
        ratio = ratio_of(valuation.value, bounds.upper, log_weight)
        ratio_at_most = ratio_of(valuation.value, bounds.lower, log_weight)
    return {
        "instance": name,
        "feasible": valuation.feasible,
        "value": valuation.value,
        "lower_bound": bounds.lower,
        "upper_bound": bounds.upper,
        "proved": bounds.proved,
        "infeasible": bounds.infeasible,
        "ratio": ratio,
        "ratio_at_most": ratio_at_most,
    }


def _as_minimised(row: ScoreRow, valuation: Valuation) -> ScoreRow:
    """The row in totals of power. A decision that counts for nothing has an infinite one."""
    lower, upper = negated(row["lower_bound"], row["upper_bound"])
    total = abs(valuation.value) if valuation.counts else math.inf
    return row | {"value": total, "lower_bound": lower, "upper_bound": upper, "minimised": True}
