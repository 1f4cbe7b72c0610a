"""Compile every kernel now, for an image or a cluster."""

import time
from argparse import ArgumentParser, Namespace

from cutsolver.cli import output
from cutsolver.cli.progress import live_line


def configure(parser: ArgumentParser) -> None:
    parser.epilog = "Kernels suit one kind of processor. NUMBA_CACHE_DIR chooses their folder."


def run(options: Namespace) -> int:
    from cutsolver.compiling import compile

    start = time.perf_counter()
    kinds = [""]  # Of problem. The last is the one in hand.
    with live_line(lambda: f"compiling for {kinds[-1]}"):
        compile(progress=kinds.append)
    output.show(f"all kernels are compiled ({time.perf_counter() - start:.1f} s)")
    return 0
