"""A job on a library entry whose problem is a frame, so that `schedule` solves it."""

from functools import cache
from typing import Any

from cutsolver.model import families
from cutsolver.model.instance import Instance
from cutsolver.model.settings import Settings
from cutsolver.runtime.errors import InputError
from cutsolver.scheduling.schedule import schedule
from cutsolver.studies.reports.summary import Row

_LIMITS = ("time_limit", "threads", "seed")
"""The settings that `schedule` takes."""


def frame_fields(instance: Instance, options: dict[str, Any], settings: Settings) -> Row:
    """Find the shortest frame, and return all keys of its row but those that name the job."""
    unserved = [name for name in settings.changes if name not in _LIMITS]
    if unserved:
        raise InputError(
            f"{settings.flag(unserved[0])} cannot serve a frame, which only auto finds here; "
            f"`cutsolver schedule library:{instance.name}` has other policies"
        )
    _warm_up()
    limits = {name: getattr(settings, name) for name in _LIMITS}
    found = schedule(instance, **options, **limits)
    document = found.to_dict()

    keys = ("status", "lower_bound", "upper_bound", "gap", "seconds", "cpu_seconds")
    fields = {key: document[key] for key in keys}
    fields |= {"links": instance.link_count, "whole": True, "minimised": True}
    fields |= {"tree_nodes": 0, "cuts": 0, "statistics": {}, "active": []}
    if not found.slots:
        fields["unsolved"] = True
    # The progress of a schedule follows its LP, and does not tell when a frame was found.
    fields["trace"] = [(found.seconds, fields["lower_bound"], fields["upper_bound"])]
    return fields


@cache
def _warm_up() -> None:
    """Load the code for frames, so that no job's time includes that."""
    schedule(families.mesh(16, side=4000), rates="fixed")
