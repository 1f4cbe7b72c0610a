"""The tolerances and size limits that several modules share."""

SINR_TOLERANCE = 1e-9
"""Relative. A link works when its SINR is at least threshold * (1 - SINR_TOLERANCE)."""

GAP_TOLERANCE = 1e-9
"""Relative. Bounds on an objective that is not a whole number of units meet at this distance."""

POWER_GAP = 1e-4
"""Relative. Bounds on the sum-rate over continuous powers meet at this distance."""

LEAST_POWER_GAP = 1e-7
"""Relative. Bounds on the least total of continuous powers meet at this distance. It lets the
answer meet its thresholds in full, while the bound allows for `SINR_TOLERANCE`."""

SUM_ROUNDING = 1e-14
"""Relative to the sum of its terms' absolute values: how far a sum of floats may be off."""

LENIENCY = 1e-12
"""Relative. Solvers widen a limit on SINRs or powers by this, so that rounding loses no set."""

MOST_WHOLE = 2**53
"""Up to here, a float holds every whole number."""

ROW_TOLERANCE = 1e-14
"""Relative to the sizes of the active links' coefficients: by how much a side constraint may be
missed. A whole coefficient counts as exact, if the side is whole too."""

BUDGET_TOLERANCE = 1e-12
"""Relative. A sum of powers may exceed its budget by this, as after a round trip through dBm."""

ENGINE_TOLERANCE = 1e-6
"""Absolute, on a scaled model. How far SCIP and HiGHS may miss a row, an integer or a bound."""

ENGINE_PRECISION = 2e-9
"""Relative. SCIP takes two values within half of this for the same."""

LEAST_VALUE = 1e-280
"""Of a weighted rate or a duration. Smaller ones would lose their digits."""

MOST_VALUE = 1e300
"""Of a weighted rate or a duration. Sums of larger ones would overflow."""

CUT_VIOLATION = 0.02
"""Absolute. A cut that a fractional point violates by less is not worth a row."""

# Limits on sizes. Larger input is refused with a message, before it exhausts the memory.

MAX_NODES = 10_000
MAX_LINKS = 5_000_000
MAX_CHANNELS = 10_000

MAX_FUNCTION_LINKS = 500
"""Under an SINR function, where the search calls it for each set that it tries."""

MAX_STACKED_LINKS = 10**9
"""Matrices times links in one stack, whose labels are held in memory."""

MAX_FILE_BYTES = 2**30
"""After decompression."""

MAX_NESTING = 32
"""Levels of a document inside each other."""

MAX_MODEL_ENTRIES = 20_000_000
"""Nonzeros of an explicit model."""

MAX_SCHEDULED_LINKS = 500_000
"""Those that a schedule may use. The network may have more."""

MAX_SLOTS = 2**53
"""Whole slots that a float can count."""

MAX_SEARCH_CELLS = 2**28
"""Senders times links in the search's table of loads."""

MAX_DENSE_ITEMS = 5000
"""For power control, the sum-rate and packing, whose tables hold a float for each pair."""
