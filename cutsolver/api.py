"""The public names. The package loads them on first use, so that Ctrl-C is handled before."""

from cutsolver.errors import InputError, InputWarning, SolverError
from cutsolver.exporting import convert, export
from cutsolver.families import generate
from cutsolver.formats.reading import read
from cutsolver.inspection import info
from cutsolver.instance import Instance
from cutsolver.problems.game import Game, game
from cutsolver.problems.packing import Packing, pack
from cutsolver.problems.scheduling.schedule import Schedule, Slot, schedule
from cutsolver.result import ActiveLink, Result
from cutsolver.solving import solve
from cutsolver.verification import Verification, verify
