"""How kernels are compiled and cached, and the instructions that they share."""

from cutsolver.runtime.stopping.clock import STOPWATCH

# Loading Numba is part of loading the first kernel, which a call may need after its clock starts.
with STOPWATCH.paused():
    import numba  # noqa: F401
