"""One pass of a sweep, as a round of jobs for other machines.

The dolls that are open are cut into parts, each with some of the branches. All else in a pass is
done in *stretches* of consecutive items, each of which owns its items' tables.

Each job works on its own copy of the sweep; see `worker_jobs.py`. What it proves from those tables
holds for ever, so the jobs can run in any order.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.parallel.worker_pool import Round
from cutsolver.search.dolls.doll import Branch, Doll, can_split, later_siblings
from cutsolver.search.dolls.sweep import EASIER_PARTS, PROBE_SHARE, Sweep
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.procedure import Context
from cutsolver.search.worker_jobs import (
    DollPart,
    SweepAnswer,
    SweepJob,
    SweepSetup,
    SweepSnapshot,
    tables_by_item,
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


def spread_pass(
    sweep: Sweep,
    context: Context,
    setup: SweepSetup,
    rung_budget: int,
    nodes_left: int,
    when_done: Callable[[int], None],
) -> Round:
    """The next pass of a sweep, as a round that merges its answers into the sweep.

    The sweep's rung gives each doll `rung_budget` nodes, of which `nodes_left` are still to come.
    `when_done` is told how many this pass gave, which is 0 if the round has failed.
    """
    budget, jobs = _plan(sweep, context, rung_budget, nodes_left)

    def take_answers(answers: list[Any] | None) -> None:
        if answers is None:
            when_done(0)
        else:
            _merge(sweep, context.incumbent, jobs, answers)
            when_done(budget)

    snapshot = SweepSnapshot(sweep.state(), context.incumbent.value)
    return Round(jobs, setup, snapshot, take_answers)


def _plan(
    sweep: Sweep, context: Context, rung_budget: int, nodes_left: int
) -> tuple[int, list[SweepJob]]:
    """The nodes that this pass gives each doll, and its jobs."""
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
    if nodes_left <= longest_turn and nodes_left * work_per_node < most_job_work:
        return nodes_left, [SweepJob(stretch=range(len(sweep.order)), budget=nodes_left)]

    # What one job proves helps the others only in the next round, so a rung takes several.
    wanted_jobs = _JOBS_PER_WORKER * workers
    filling_budget = max(longest_turn, int(wanted_jobs * most_job_work / work_per_node))
    budget = min(nodes_left, filling_budget, math.ceil(rung_budget / _ROUNDS_PER_RUNG))
    even_job_work = budget * work_per_node / wanted_jobs
    job_work = min(max(even_job_work, least_job_work), most_job_work)
    job_nodes = max(1, int(job_work / node_work))

    held = frozenset(open_dolls)
    jobs = [
        SweepJob(stretch=stretch, budget=min(budget, longest_turn), held=held)
        for stretch in _stretches(probe_work, job_work)
    ]
    parts: list[DollPart] = []
    for item, doll in open_dolls.items():
        parts += _parts(sweep, item, doll, budget, job_nodes)
    jobs += [SweepJob(parts=bundle) for bundle in _bundles(parts, job_nodes)]
    return budget, jobs


def _goes_on(sweep: Sweep, item: int, doll: Doll) -> bool:
    """Whether a doll's branches are still the open question. Otherwise its stretch sees to it."""
    need = sweep.settled(item) + 1
    return bool(doll.branches) and doll.need == need and need <= sweep.peak[item]


def _stretches(work: Floats, job_work: float) -> list[range]:
    """The items, cut where their `work` adds up to about `job_work`. The heaviest come first."""
    job_of_item = work.cumsum() // job_work
    cuts = np.flatnonzero(np.diff(job_of_item)) + 1
    stretches = [range(begin, end) for begin, end in pairwise([0, *cuts.tolist(), len(work)])]
    return sorted(stretches, key=lambda stretch: -work[stretch].sum())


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


def _merge(
    sweep: Sweep, incumbent: Incumbent, jobs: list[SweepJob], answers: list[SweepAnswer]
) -> None:
    """Bring the sweep to where a pass of its own would have left it."""
    sweep.undecided = 0
    sweep.unvisited = 0
    for job, answer in zip(jobs, answers, strict=True):
        if len(answer.better_set):
            incumbent.consider(answer.better_set, "search")
        _add_counts(sweep, answer)
        _take_stretch(sweep, job.stretch, answer)

    # The stretches have overwritten their peaks, so only now may the parts lower them.
    parts = [part for answer in answers for part in answer.parts]
    split_items = _take_parts(sweep, parts)
    for item in reversed(range(len(sweep.order))):
        sweep.inherit(item)
    sweep.undecided += sum(sweep.peak.item(item) > sweep.settled(item) for item in split_items)
    sweep.book_work()


def _add_counts(sweep: Sweep, answer: SweepAnswer) -> None:
    sweep.nodes += answer.nodes
    sweep.slices += answer.slices
    sweep.doll_nodes += answer.doll_nodes
    sweep.undecided += answer.undecided
    sweep.visits[:] += answer.visits
    np.maximum(sweep.reached, answer.reached, out=sweep.reached)


def _take_stretch(sweep: Sweep, stretch: range, answer: SweepAnswer) -> None:
    """Replace the tables and the open dolls of a stretch by those of the job that owned it."""
    for name, table in tables_by_item(sweep).items():
        table[stretch.start : stretch.stop] = answer.tables[name]
    other_dolls = {item: doll for item, doll in sweep.dolls.items() if item not in stretch}
    sweep.dolls = other_dolls | answer.dolls


def _take_parts(sweep: Sweep, parts: list[DollPart]) -> list[int]:
    """Join what is left of each doll's parts, and lower the peak of each question that is closed.

    Returns the items whose dolls were joined.
    """
    joined: dict[int, Doll] = {}
    for part in parts:
        if not part.is_easier:
            doll = joined.setdefault(part.item, Doll(0, deque()))
            # Each part has ruled out its own need, so all have ruled out the highest.
            doll.need = max(doll.need, part.doll.need)
            doll.branches += part.doll.branches
        elif not part.doll.branches:
            sweep.lower_peak(part.item, part.doll.need - 1)

    for item, doll in joined.items():
        if doll.branches:
            sweep.dolls[item] = doll
        else:
            sweep.dolls.pop(item, None)
            sweep.lower_peak(item, doll.need - 1)
    return list(joined)
