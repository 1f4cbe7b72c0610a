"""M2 and its baselines on one channel at fixed powers (Capone, Chen, Gualandi and Yuan, 2011)."""

from cutsolver.branch_and_cut import formulated
from cutsolver.model.features import PLAIN, F
from cutsolver.problems.method import CUTS, TREE, Method
from cutsolver.problems.table_rates import with_table_rates
from cutsolver.settings import ENGINES, HEURISTICS

METHODS = with_table_rates(
    *(
        Method(name, PLAIN | F.START, run, HEURISTICS, ENGINES, (*cuts, *TREE), plugins=True)
        for name, run, cuts in (
            ("m2", formulated.m2, CUTS),
            ("m2-iterative", formulated.m2_iterative, ("lifting",)),
            ("m1", formulated.m1, ()),
            ("m1-lazy", formulated.m1_lazy, ()),
            ("linearized", formulated.linearized, ()),
        )
    )
)
