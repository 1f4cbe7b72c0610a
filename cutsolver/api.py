"""The public names. The package loads them on first use, so that Ctrl-C is handled before."""

from cutsolver.branch_and_cut.cuts.cut import Cut
from cutsolver.branch_and_cut.export import export
from cutsolver.checking.verify import Verification, verify
from cutsolver.io.inspection import info
from cutsolver.io.reading import read
from cutsolver.io.writing import convert
from cutsolver.methods.packing import Packing, pack
from cutsolver.methods.solving import solve
from cutsolver.model.families import generate
from cutsolver.model.instance import Instance
from cutsolver.model.network.constraints import Constraint
from cutsolver.model.network.flows import Flow
from cutsolver.model.network.power_budgets import PowerBudget
from cutsolver.model.network.rate_table import Step
from cutsolver.model.results.result import ActiveLink, Bounds, Result, TracePoint
from cutsolver.model.results.schedule import Route, Schedule, Slot, Throughput
from cutsolver.runtime.errors import InputError, InputWarning, SolverError
from cutsolver.scheduling.schedule import schedule
from cutsolver.studies.game import Game, game
