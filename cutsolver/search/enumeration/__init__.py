"""Complete enumeration, for problems that are too small to need a bound."""
