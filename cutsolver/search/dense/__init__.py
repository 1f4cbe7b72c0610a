"""Spaces with a float for each pair of items: power control and packing."""
