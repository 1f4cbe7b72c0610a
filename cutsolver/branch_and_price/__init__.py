"""Links on several channels, by branch-and-price over one-channel sets."""
