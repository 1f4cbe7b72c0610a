import highspy
import pytest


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
