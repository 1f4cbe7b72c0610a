"""The search over links themselves, for whatever rules or SINRs no space can hold."""
