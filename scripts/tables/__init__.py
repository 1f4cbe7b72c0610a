"""The tables of the manual, by name."""

from tables import channels, formulations, limits, peers, problems, scale, schedules, studies

_MODULES = peers, scale, limits, formulations, problems, channels, schedules, studies
TABLES = {name: table for module in _MODULES for name, table in module.TABLES.items()}
