import warnings

import highspy
import numpy as np
import pytest
from extreme_rows import apart, exact_optimum, with_extreme_rules

import cutsolver


@pytest.mark.parametrize(
    ("method", "name"), [("m1", "m.mps"), ("m1", "m.lp"), ("linearized", "m.mps")]
)
def test_an_exported_model_gives_the_same_optimum(cli, method, name):
    cli("generate", "weighted", "--nodes", 25, "--side", 6000, "--output", "network.json")
    assert cli("export", "network.json", "--method", method, "--output", name).status == 0
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(name)
    highs.run()
    best = cli("solve", "network.json", "--json").json["lower_bound"]
    assert highs.getObjectiveValue() == pytest.approx(best)


def optimum_of(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    highs.run()
    solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return round(highs.getObjectiveValue()) if solved else None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["m.lp", "m.mps"])
@pytest.mark.parametrize("scale", [1e-12, 1, 1e15, 1e90])
def test_rows_of_any_scale_are_exported(tmp_path, name, scale):
    budget = cutsolver.Constraint([0, 1, 2], np.array([4, 5, 6]) * scale, upper=9.5 * scale)
    cutsolver.export(apart(3).replace(constraints=[budget]), tmp_path / name)
    assert optimum_of(tmp_path / name) == 2


@pytest.mark.parametrize("seed", range(30))
def test_extreme_rules_are_exported_right_or_with_a_warning(tmp_path, seed):
    network = with_extreme_rules(seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        cutsolver.export(network, tmp_path / "m.mps")
    warned = any("finer than a solver's tolerance" in str(warning.message) for warning in caught)
    assert warned or optimum_of(tmp_path / "m.mps") == exact_optimum(network)


@pytest.mark.parametrize("weights", [[1e9, 1e9 + 1], [1e15, 0.93], [1e-9, 1], [1e-7, 2e-7]])
def test_weights_beyond_a_solver_get_a_warning(tmp_path, weights):
    with pytest.warns(cutsolver.InputWarning, match="a solver"):
        cutsolver.export(apart(2).replace(weights=weights), tmp_path / "m.lp")


def test_weights_that_a_solver_reads_as_infinite_are_refused(tmp_path):
    with pytest.raises(cutsolver.InputError, match="infinite"):
        cutsolver.export(apart(2).replace(weights=[1e20, 2e20]), tmp_path / "m.lp")


def test_rates_are_suggested_only_where_they_can_be_exported(tmp_path):
    network = cutsolver.Instance.from_link_gains(np.eye(2), rows="sender", power=1, noise=0.1)
    with pytest.raises(cutsolver.InputError, match="no threshold") as refusal:
        cutsolver.export(network, tmp_path / "m.lp")
    assert "rate" not in str(refusal.value)
