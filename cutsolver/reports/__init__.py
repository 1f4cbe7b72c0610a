"""Comparison runs, tables and plots."""
