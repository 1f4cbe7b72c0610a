"""The sum-rate over continuous powers. docs/continuous-power.md gives the methods."""
