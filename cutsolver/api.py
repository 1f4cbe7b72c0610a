"""The public names. The package loads them on first use, so that Ctrl-C is handled before."""

from cutsolver.branch_and_cut.cuts.cut import Cut
from cutsolver.branch_and_cut.export import export
from cutsolver.checking.verify import Verification, verify
from cutsolver.errors import InputError, InputWarning, SolverError
from cutsolver.families import generate
from cutsolver.instance import Instance
from cutsolver.io.inspection import info
from cutsolver.io.reading import read
from cutsolver.io.writing import convert
from cutsolver.network.constraints import Constraint
from cutsolver.network.flows import Flow
from cutsolver.network.rate_table import Step
from cutsolver.problems.packing import Packing, pack
from cutsolver.results.result import ActiveLink, Bounds, Result, TracePoint
from cutsolver.results.schedule import Route, Schedule, Slot, Throughput
from cutsolver.scheduling.schedule import schedule
from cutsolver.solving import solve
from cutsolver.studies.game import Game, game
