"""Meet in the middle: a region's good sets, joined from those of its two halves."""
