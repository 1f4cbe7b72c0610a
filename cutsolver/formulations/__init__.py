"""Models as sparse rows, the same for every engine."""
