"""M2 and its baselines on one channel at fixed powers (Capone, Chen, Gualandi and Yuan, 2011)."""

from cutsolver.branch_and_cut import formulated
from cutsolver.model.features import LOADED, RULES, F
from cutsolver.problems.method import CUTS, TREE, Method
from cutsolver.problems.table_rates import with_table_rates
from cutsolver.settings import ENGINES, HEURISTICS

METHODS = with_table_rates(
    *(
        Method(
            name, LOADED | F.START | rules, run, HEURISTICS, ENGINES, (*cuts, *TREE), plugins=True
        )
        for name, run, cuts, rules in (
            ("m2", formulated.m2, CUTS, RULES),
            ("m2-iterative", formulated.m2_iterative, ("lifting",), F(0)),
            ("m1", formulated.m1, (), RULES),
            ("m1-lazy", formulated.m1_lazy, (), RULES),
            ("linearized", formulated.linearized, (), RULES),
        )
    )
)
