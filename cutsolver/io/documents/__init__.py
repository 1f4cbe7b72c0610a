"""Structured text: JSON, GraphML, graphs and the traces of simulators."""
