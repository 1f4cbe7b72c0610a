"""One pass of a sweep, as a round of jobs for other machines.

A pass is sent whole while it is short, or while other sweeps can keep the few workers busy.
Otherwise it is cut into three kinds of job:

- the *probes* of a stretch of consecutive items,
- *parts* of the open dolls, each with some of the branches, and
- *waves*, which follow the dolls that have opened since the last pass.

Each job works on its own copy of the sweep; see `worker_jobs.py`. What it proves from those tables
holds for ever, so the jobs can run in any order.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.parallel.worker_pool import Round
from cutsolver.search.dolls.doll import Branch, Doll, can_split, later_siblings
from cutsolver.search.dolls.sweep import EASIER_PARTS, PROBE_SHARE, Sweep
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.procedure import Context
from cutsolver.search.worker_jobs import (
    DollPart,
    Parts,
    Probes,
    SweepAnswer,
    SweepJob,
    SweepSetup,
    SweepSnapshot,
    Wave,
    WholePass,
)

_MANY_WORKERS = 32
"""On more, jobs are larger, or the coordinator could not hand them out in time."""
_ROUNDS_PER_RUNG = 4
"""The fewest in a long rung. More spread what is proved sooner, and wait more for slow jobs."""
_JOBS_PER_WORKER = 3
"""In a round with enough work. More even out the workers' loads, and cost more messages."""
_BRANCHES_PER_PART = 3
"""More make it likelier that a part lasts for its budget, and leave more paths to retrace."""
_BUNDLE_EXCESS = 1.2
"""A job's parts may take this multiple of its nodes, so that few jobs are nearly empty."""
_MOST_WAVES = 4
"""In one round. More follow several fallen ranks at once, but each stops where the next began."""
_DOLLS_PER_WAVE = 2
"""A doll gets a wave's nodes over this. Less decides more dolls at once, and lengthens a round."""


def whole_pass(
    sweep: Sweep, context: Context, setup: SweepSetup, budget: int, when_done: Callable[[int], None]
) -> Round:
    """The next pass of a sweep, as a round of one job that gives each doll `budget` nodes.

    `when_done` is told that budget, or 0 if the round has failed.
    """
    sweep.plan_pass()
    return _round(sweep, context, setup, _Plan(budget, [WholePass(budget)]), when_done)


def spread_pass(
    sweep: Sweep,
    context: Context,
    setup: SweepSetup,
    rung_budget: int,
    nodes_left: int,
    when_done: Callable[[int], None],
) -> Round:
    """The next pass of a sweep, as a round with as many jobs as it is worth.

    The sweep's rung gives each doll `rung_budget` nodes, of which `nodes_left` are still to come.
    `when_done` is told how many this pass gave, which is 0 if the round has failed.
    """
    plan = _plan(sweep, context, rung_budget, nodes_left)
    return _round(sweep, context, setup, plan, when_done)


class _Plan(NamedTuple):
    """How one pass is to be run."""

    budget: int
    """The nodes that it gives each doll."""
    jobs: list[SweepJob]
    """In the order in which their findings are to be taken."""
    split_items: frozenset[int] = frozenset()
    """Those whose dolls are cut into parts."""


def _round(
    sweep: Sweep, context: Context, setup: SweepSetup, plan: _Plan, when_done: Callable[[int], None]
) -> Round:
    """The round that runs a plan, and merges its answers into the sweep."""

    def take_answers(answers: list[Any] | None) -> None:
        if answers is None:
            when_done(0)
        else:
            _merge(sweep, context.incumbent, plan, answers)
            when_done(plan.budget)

    snapshot = SweepSnapshot(sweep.state(), context.incumbent.value)
    return Round(plan.jobs, setup, snapshot, take_answers)


def _plan(sweep: Sweep, context: Context, rung_budget: int, nodes_left: int) -> _Plan:
    """Choose a budget that gives all workers something to do, and cut the pass into jobs."""
    tuning = context.tuning.cluster
    node_work = sweep.space.node_work
    workers = context.workers.size if context.workers else 1
    job_scale = max(1, tuning.few_workers / workers, workers / _MANY_WORKERS)
    least_job_work = job_scale * tuning.least_unit
    most_job_work = job_scale * tuning.most_unit

    probe_work = sweep.plan_pass() * node_work
    open_dolls = {item: doll for item, doll in sweep.dolls.items() if _goes_on(sweep, item, doll)}
    # What the pass costs for each node of its budget: in every open doll, and in their probes.
    work_per_node = (1 + PROBE_SHARE) * max(1, len(open_dolls)) * node_work
    longest_turn = max(1, context.tuning.dolls.longest_turn // node_work)
    whole_work = nodes_left * max(1, len(open_dolls)) * node_work + probe_work.sum()
    if nodes_left <= longest_turn and whole_work < least_job_work:
        return _Plan(nodes_left, [WholePass(nodes_left)])

    # What one job proves helps the others only in the next round, so a rung takes several.
    wanted_jobs = _JOBS_PER_WORKER * workers
    filling_budget = max(longest_turn, int(wanted_jobs * most_job_work / work_per_node))
    budget = min(nodes_left, filling_budget, math.ceil(rung_budget / _ROUNDS_PER_RUNG))
    even_job_work = budget * work_per_node / wanted_jobs
    job_work = min(max(even_job_work, least_job_work), most_job_work)
    job_nodes = max(1, int(job_work / node_work))

    split_items = frozenset(open_dolls)
    parts: list[DollPart] = []
    for item, doll in open_dolls.items():
        parts += _parts(sweep, item, doll, budget, job_nodes)
    jobs = [
        *map(Probes, _stretches(probe_work, job_work)),
        *_waves(sweep, split_items, job_nodes),
        *map(Parts, _bundles(parts, job_nodes)),
    ]
    return _Plan(budget, jobs, split_items)


def _goes_on(sweep: Sweep, item: int, doll: Doll) -> bool:
    """Whether a doll's branches are still the open question. Otherwise a wave sees to it."""
    need = sweep.settled(item) + 1
    return bool(doll.branches) and doll.need == need and need <= sweep.peak[item]


def _stretches(work: Floats, job_work: float) -> list[range]:
    """The items, cut where their `work` adds up to about `job_work`. The heaviest come first."""
    job_of_item = work.cumsum() // job_work
    cuts = np.flatnonzero(np.diff(job_of_item)) + 1
    stretches = [range(begin, end) for begin, end in pairwise([0, *cuts.tolist(), len(work)])]
    return sorted(stretches, key=lambda stretch: -work[stretch].sum())


def _waves(sweep: Sweep, split_items: frozenset[int], job_nodes: int) -> Iterator[Wave]:
    """Waves over all open dolls that are not cut into parts. Each starts at one of those."""
    items = range(len(sweep.order))
    opened = [item for item in reversed(items) if sweep.is_open(item) and item not in split_items]
    starts = opened[:: max(1, math.ceil(len(opened) / _MOST_WAVES))]
    budget = math.ceil(job_nodes / _DOLLS_PER_WAVE)
    for start, next_start in pairwise([*starts, -1]):
        yield Wave(range(next_start + 1, start + 1), budget, job_nodes, split_items)


def _parts(sweep: Sweep, item: int, doll: Doll, budget: int, job_nodes: int) -> Iterator[DollPart]:
    """An open doll in parts of up to `job_nodes`, and any easier question about it."""
    part_count = math.ceil(budget / job_nodes)
    branches = list(doll.branches)
    if part_count > 1:
        _split_branches(branches, _BRANCHES_PER_PART * part_count)
    # They are dealt out like cards, so that each part gets wide branches and narrow ones.
    branches.sort(key=_prefix_length)
    for first in range(min(part_count, len(branches))):
        hand = deque(branches[first::part_count])
        yield DollPart(item, Doll(doll.need, hand), budget // part_count)

    easier = sweep.easier(item, doll)
    if easier is not None:
        yield DollPart(item, easier, min(job_nodes, budget // EASIER_PARTS), is_easier=True)


def _split_branches(branches: list[Branch], wanted: int) -> None:
    """Split branches in place, until there are so many or none can be split."""
    while len(branches) < wanted:
        splittable = [branch for branch in branches if can_split(*branch)]
        if not splittable:
            return
        widest = min(splittable, key=_prefix_length)  # The shortest prefix holds the most work.
        branches.remove(widest)
        path, prefix = widest
        branches.append(later_siblings(path, prefix))
        branches.append((path, prefix + 1))


def _prefix_length(branch: Branch) -> int:
    _, prefix = branch
    return prefix


def _bundles(parts: list[DollPart], job_nodes: int) -> Iterator[tuple[DollPart, ...]]:
    """Consecutive parts in groups whose budgets add up to about `job_nodes`."""
    bundle: list[DollPart] = []
    bundle_nodes = 0
    for part in parts:
        if bundle and bundle_nodes + part.budget > _BUNDLE_EXCESS * job_nodes:
            yield tuple(bundle)
            bundle = []
            bundle_nodes = 0
        bundle.append(part)
        bundle_nodes += part.budget
    if bundle:
        yield tuple(bundle)


def _merge(sweep: Sweep, incumbent: Incumbent, plan: _Plan, answers: list[SweepAnswer]) -> None:
    """Bring the sweep to where a pass of its own would have left it."""
    sweep.undecided = 0
    sweep.unvisited = 0
    for item in plan.split_items:
        sweep.dolls[item] = Doll(sweep.dolls[item].need, deque())
    for job, answer in zip(plan.jobs, answers, strict=True):
        if len(answer.better_set):
            incumbent.consider(answer.better_set, "search")
        _add_counts(sweep, answer)
        job.take(sweep, answer.findings)

    for item in plan.split_items:
        if not sweep.dolls[item].branches:
            refuted = sweep.dolls.pop(item)
            sweep.lower_peak(item, refuted.need - 1)
    for item in reversed(range(len(sweep.order))):
        sweep.inherit(item)
    sweep.undecided += sum(map(sweep.is_open, plan.split_items))
    sweep.book_work()


def _add_counts(sweep: Sweep, answer: SweepAnswer) -> None:
    sweep.nodes += answer.nodes
    sweep.slices += answer.slices
    sweep.doll_nodes += answer.doll_nodes
    sweep.undecided += answer.undecided
    sweep.visits[:] += answer.visits
    np.maximum(sweep.reached, answer.reached, out=sweep.reached)
