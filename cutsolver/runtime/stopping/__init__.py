"""Time limits, Ctrl-C and signals: when work must stop, and how it is made to."""
