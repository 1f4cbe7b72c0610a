"""The public names. The package loads them on first use, so that Ctrl-C is handled before."""

from cutsolver.checking.verify import Verification, verify
from cutsolver.cuts.cut import Cut
from cutsolver.engines.export import export
from cutsolver.formats.inspection import info
from cutsolver.formats.reading import read
from cutsolver.formats.writing import convert
from cutsolver.network.families import generate
from cutsolver.network.flows import Flow
from cutsolver.network.instance import Instance
from cutsolver.network.rate_table import Step
from cutsolver.problems.packing import Packing, pack
from cutsolver.scheduling.schedule import schedule
from cutsolver.solving import solve
from cutsolver.state.result import ActiveLink, Bounds, Result, TracePoint
from cutsolver.state.schedule_result import Route, Schedule, Slot, Throughput
from cutsolver.studies.game import Game, game
from cutsolver.support.errors import InputError, InputWarning, SolverError
