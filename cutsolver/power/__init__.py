"""The sum-rate over continuous powers. docs/powers.md gives the methods."""
