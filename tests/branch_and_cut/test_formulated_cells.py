"""The formulations, the export and the handler on cells, against the enumeration."""

import cells
import highspy
import numpy as np
import pyscipopt
import pytest

import cutsolver
from cutsolver import Instance, PowerBudget
from cutsolver.branch_and_cut.cells.columns import Columns
from cutsolver.branch_and_cut.cells.oracle import CellOracle
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.model import Model
from cutsolver.model.options import ProblemOptions
from cutsolver.model.settings import Settings

pytestmark = pytest.mark.filterwarnings("ignore::cutsolver.InputWarning")


def draw(seed, radios=False, **fixed):
    """A cell with some of the new facts, and weights or table rates."""
    facts = {"broadcast": seed % 4 != 3, "cost": seed % 5 < 3, "budgets": seed % 4 > 1}
    fixed = {"kind": ("weight", "table")[seed % 3 == 0], "powers": "fixed"} | fixed
    network, options = cells.draw(seed, **facts, radios=radios, **fixed)
    if radios and seed % 6 == 0:
        network = network.replace(min_rate=[2.5] + [0] * (network.link_count - 1))
    return network, options


def require_optimum(network, options, method, **settings):
    result = cutsolver.solve(network, method, **options, **settings)
    optimum = cells.optimum(network, **options)
    if optimum is None:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.lower_bound) == ("optimal", pytest.approx(optimum))


@pytest.mark.parametrize("method", ["m2", "m1", "m1-lazy", "linearized"])
@pytest.mark.parametrize("seed", range(12))
def test_one_channel(seed, method):
    engine = "highs" if seed % 3 == 1 else None
    require_optimum(*draw(seed, channels=1), method, engine=engine, heuristics=seed > 7)


@pytest.mark.parametrize(("method", "powers"), [("m2", "fixed"), ("m1", "levels")])
@pytest.mark.parametrize("seed", range(14))
def test_channels_radios_and_levels(seed, method, powers):
    network, options = draw(seed, radios=seed % 7 != 1, channels=2, powers=powers)
    require_optimum(network, options, method, heuristics=seed > 9)


@pytest.mark.parametrize("seed", range(12))
def test_every_cut_holds_for_every_solution(seed):
    network, options = draw(seed, channels=1, rules=False)
    model = Model.of(network, ProblemOptions(**options))
    columns = Columns.of(model, np.arange(network.link_count), "m2")
    oracle = CellOracle(columns, Settings())
    random = np.random.default_rng(seed)
    cuts = [oracle.singles]
    for _ in range(5):
        cuts += oracle.separate(random.uniform(0.5, 1, columns.count))
    for (plan,), _ in cells.solutions(network, **options):
        links = np.array([link for link, _, _ in plan], int)
        point = columns.point(columns.items_of(Activation(links)))
        assert oracle.accepts(point)
        assert all((rows.activity(point) <= rows.upper).all() for rows in cuts)


def apart(count, **facts):
    gains = np.eye(count)
    return Instance.from_pair_gains(gains, rows="sender", power=1, noise=0.1, threshold=1, **facts)


@pytest.mark.parametrize("method", ["m1", "m2"])
@pytest.mark.parametrize(("upper", "served"), [(3, 3), (3 - 1e-9, 2), (0, 0)])
def test_a_budget_holds_more_finely_than_its_row(method, upper, served):
    result = cutsolver.solve(apart(8, total_power=upper), method, heuristics=False)
    assert (result.status, result.lower_bound) == ("optimal", served)


def test_a_budget_on_one_channel_sends_a_link_to_another():
    network = apart(1, power_budgets=[PowerBudget(["s0"], 0.5, channel=0)])
    assert [link.channel for link in cutsolver.solve(network, "m1", channels=2).links] == [1]


@pytest.mark.parametrize("engine", ["scip", "highs"])
def test_an_optimum_is_proved_where_costs_cancel_the_weights(engine):
    network = apart(2, weights=[np.pi, np.e], cost=[np.pi - 1e-5, 3])
    result = cutsolver.solve(network, "m1", engine=engine)
    assert (result.status, result.lower_bound) == ("optimal", pytest.approx(1e-5))


def test_without_an_answer_the_lower_bound_allows_for_the_cost_of_a_required_link():
    network = apart(2, weights=[1, 2], cost=[5, 0], required=[0])
    result = cutsolver.solve(network, "m1", heuristics=False, time_limit=0)
    assert result.lower_bound <= 1 + 2 - 5


@pytest.mark.parametrize("seed", range(16))
def test_an_exported_model_has_the_optimum(seed, tmp_path):
    network, options = draw(seed, radios=seed % 3 != 2 and seed > 5, channels=1 + (seed > 5))
    path = tmp_path / "model.lp"
    problem = {key: options[key] for key in ("objective", "channels")}
    cutsolver.export(network, path, ("m1", "linearized")[seed % 2], **problem)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    highs.run()
    is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    value = pytest.approx(highs.getObjectiveValue()) if is_solved else None
    assert cells.optimum(network, **options) == value


@pytest.mark.parametrize("seed", range(16))
def test_the_handler_with_the_users_objective_has_the_optimum(seed):
    network, options = draw(seed, channels=1, kind="weight")
    model = pyscipopt.Model()
    model.hideOutput()
    x = [model.addVar(vtype="B") for _ in network.links]
    y = cutsolver.add_sinr_constraint(model, network, x, big_m=seed % 3 == 0)
    cost = np.zeros(network.node_count) if network.cost is None else network.cost
    earned = sum(weight * link for weight, link in zip(network.weights, x, strict=True))
    paid = sum(cost[network.ids.index(sender)] * sends for sender, sends in y.items())
    model.setObjective(earned - paid, "maximize")
    model.optimize()
    value = pytest.approx(model.getObjVal()) if model.getStatus() == "optimal" else None
    assert cells.optimum(network, **options) == value
