"""Schedules that serve the links' demands (Prabh, 2018)."""
