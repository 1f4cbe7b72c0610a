"""The tables of the manual, by name."""

from tables import (
    ablations,
    budgets,
    channels,
    cliffs,
    early_bounds,
    formulations,
    limits,
    long_proofs,
    peers,
    power,
    problems,
    scale,
    schedules,
    sites,
    stacks_and_lists,
    studies,
    user_model,
    variations,
)

_MODULES = (
    peers,
    scale,
    limits,
    long_proofs,
    formulations,
    problems,
    power,
    budgets,
    early_bounds,
    channels,
    schedules,
    sites,
    stacks_and_lists,
    studies,
    variations,
    user_model,
    cliffs,
    ablations,
)
TABLES = {name: table for module in _MODULES for name, table in module.TABLES.items()}
