import subprocess
import sys
from itertools import product
from operator import mul

import numpy as np
import pyscipopt
import pytest
from allocations import all_sets
from extreme_rows import apart, exact_optimum, with_extreme_rules

import cutsolver
from cutsolver.branch_and_cut.engines import user_model

pytestmark = pytest.mark.filterwarnings("ignore::cutsolver.InputWarning")


def model_with(network, slots=1, **options):
    model = pyscipopt.Model()
    model.hideOutput()
    x = [[model.addVar(vtype="B") for _ in network.links] for _ in range(slots)]
    for slot in x:
        cutsolver.add_sinr_constraint(model, network, slot, **options)
    return model, x


@pytest.mark.parametrize("seed", range(24))
def test_two_slots_with_the_users_own_rows_agree_with_brute_force(seed):
    """Equal weights make the links look symmetric, and free columns invite dual reductions."""
    random = np.random.default_rng(seed)
    gains = random.uniform(0.1, 0.45, (7, 7)) * (random.random((7, 7)) < 0.8) + np.eye(7)
    radio = {"rows": "sender", "power": 1, "noise": [0.1] * 6 + [2], "threshold": 1}
    network = cutsolver.Instance.from_link_gains(gains, **radio)
    weights = np.ones((2, 7)) if seed % 2 else random.integers(-2, 6, (2, 7))
    model, x = model_with(network, 2, big_m=seed % 4 < 2)
    if seed % 3 == 0:
        model.setPresolve(pyscipopt.SCIP_PARAMSETTING.AGGRESSIVE)
    for link in range(7):
        model.addCons(x[0][link] + x[1][link] <= 1)
    model.addCons(x[0][0] == x[1][1])
    model.setObjective(
        pyscipopt.quicksum(float(weights[s, k]) * x[s][k] for s in (0, 1) for k in range(7)),
        "maximize",
    )
    model.optimize()
    best = max(
        weights[0, list(a)].sum() + weights[1, list(b)].sum()
        for a, b in product(all_sets(network, 1, "weight"), repeat=2)
        if not set(a) & set(b) and (0 in a) == (1 in b)
    )
    assert model.getStatus() == "optimal"
    assert model.getObjVal() == pytest.approx(best)
    assert all(cutsolver.verify(network, [model.getVal(v) > 0.5 for v in slot]) for slot in x)


def test_a_mesh_agrees_with_solve_also_when_solved_again():
    mesh = cutsolver.generate("weighted", nodes=20, side=4000).replace(required=[3])
    model, (x,) = model_with(mesh)
    for weights in (mesh.weights, mesh.weights[::-1]):
        model.freeTransform()
        model.setObjective(
            pyscipopt.quicksum(w * v for w, v in zip(weights, x, strict=True)), "maximize"
        )
        model.optimize()
        assert model.getObjVal() == pytest.approx(
            cutsolver.solve(mesh, weights=weights).lower_bound
        )


@pytest.mark.parametrize("seed", range(40))
def test_rules_of_any_size_are_kept_exactly(seed):
    network = with_extreme_rules(seed)
    model, (x,) = model_with(network, big_m=seed % 2 == 0)
    model.setObjective(pyscipopt.quicksum(map(mul, network.weights, x)), "maximize")
    model.optimize()
    best = exact_optimum(network)
    if best is None:
        assert model.getStatus() == "infeasible"
    else:
        assert model.getStatus() == "optimal"
        assert model.getObjVal() == pytest.approx(best)
        assert cutsolver.verify(network, [model.getVal(v) > 0.5 for v in x])


def test_terms_that_vanish_beside_a_huge_one_take_few_cuts():
    budget = cutsolver.Constraint(range(30), [1e12] + [1] * 29, upper=3)
    network = apart(30).replace(constraints=[budget])
    model, (x,) = model_with(network)
    model.setObjective(pyscipopt.quicksum(x), "maximize")
    model.setParam("limits/nodes", 50)
    model.optimize()
    assert (model.getStatus(), round(model.getObjVal())) == ("optimal", 3)


def test_a_network_that_is_too_large_for_big_m_rows_gets_the_handler_alone(monkeypatch):
    monkeypatch.setattr(user_model, "_MOST_BIG_M_LINKS", 5)
    with pytest.warns(cutsolver.InputWarning, match="big-M rows are left out"):
        model, _ = model_with(cutsolver.generate("mesh", nodes=12, side=4000))
    assert not any("big_m" in row.name for row in model.getConss())


def test_a_missing_threshold_is_asked_for():
    radio = {"rows": "sender", "power": 1, "noise": 0.1, "rate_table": [(1, 1), (4, 2)]}
    with pytest.raises(cutsolver.InputError, match="needs the SINR threshold") as refusal:
        model_with(cutsolver.Instance.from_link_gains(np.eye(2), **radio))
    assert "objective" not in str(refusal.value)
    model_with(cutsolver.Instance.from_link_gains(np.eye(2), threshold=2, **radio))


def test_no_kernel_is_compiled_or_loaded_during_the_solve():
    program = """
import cutsolver, pyscipopt
from cutsolver.runtime.kernels.jit import KERNELS
mesh = cutsolver.generate("weighted", nodes=30, side=6000)
model = pyscipopt.Model()
mesh = mesh.replace(constraints=[cutsolver.Constraint(range(9), [1e12] + [1] * 8, lower=2)])
model.hideOutput()
x = [model.addVar(vtype="B", obj=-weight) for weight in mesh.weights]
cutsolver.add_sinr_constraint(model, mesh, x, big_m=False)
ready = [len(kernel.signatures) for kernel in KERNELS]
model.optimize()
assert model.getNCutsApplied()
assert ready == [len(kernel.signatures) for kernel in KERNELS]
model.freeTransform()
model.setParam("constraints/sinr0/sepafreq", -1)
model.setParam("limits/nodes", 20)
model.optimize()
assert ready == [len(kernel.signatures) for kernel in KERNELS]
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_bad_variables_are_named():
    network = cutsolver.generate("pairs", links=2)
    model = pyscipopt.Model()
    for x, words in (
        ([model.addVar(vtype="B")], "each of the 2 links"),
        ([model.addVar(), model.addVar()], r"x\[0\] must be binary"),
        ([model.addVar(vtype="B"), 1], r"x\[1\] must be a variable"),
    ):
        with pytest.raises(cutsolver.InputError, match=words):
            cutsolver.add_sinr_constraint(model, network, x)


def test_a_model_that_is_never_freed_leaves_quietly():
    program = """
import cutsolver, pyscipopt
mesh = cutsolver.generate("mesh", nodes=12, side=4000)
model = pyscipopt.Model()
model.hideOutput()
cutsolver.add_sinr_constraint(model, mesh, [model.addVar(vtype="B", obj=-1) for _ in mesh.links])
model.optimize()
"""
    run = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert "Error" not in run.stderr
    assert "Exception" not in run.stderr
