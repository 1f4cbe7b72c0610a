"""What each release pickled still opens, and new pickles do not depend on our folders."""

import gzip
import pickle
import pickletools
import runpy
from pathlib import Path

import pytest

import cutsolver

ROOT = Path(__file__).parents[1]
SAMPLES = sorted((ROOT / "tests" / "stored").glob("pickles-*.gz"))
SCRIPT = runpy.run_path(ROOT / "scripts" / "store_pickles.py")


@pytest.fixture(params=SAMPLES, ids=lambda path: path.stem)
def sample(request):
    return pickle.loads(gzip.decompress(request.param.read_bytes()))


def test_a_pickled_network_is_the_one_that_is_built_today(sample, tmp_path):
    today = {name: network for name, network, _ in SCRIPT["networks"]()}
    for name, (network, _, _) in sample["solved"].items():
        assert type(network) is cutsolver.Instance
        if name != "function":
            cutsolver.convert(network, tmp_path / "stored.json")
            cutsolver.convert(today[name], tmp_path / "today.json")
            stored = (tmp_path / "stored.json").read_text()
            assert stored == (tmp_path / "today.json").read_text(), name


def test_a_pickled_network_has_the_optimum_of_its_pickled_result(sample):
    for name, (network, problem, result) in sample["solved"].items():
        assert type(result) is cutsolver.Result
        assert cutsolver.verify(network, result).faults == (), name
        assert cutsolver.solve(network, **problem).lower_bound == pytest.approx(result.lower_bound)
        assert not network.thresholds.flags.writeable


def test_other_pickled_answers_open_whole(sample):
    answers = sample["answers"]
    for name, answer in answers.items():
        assert getattr(cutsolver, type(answer).__name__, None) or answer is cutsolver.solve, name
        assert repr(answer)  # It reads every field.
        if hasattr(answer, "to_dict"):
            assert answer.to_dict(), name
    assert answers["schedule"].length == 3
    for name in ("schedule", "packing"):
        assert cutsolver.verify(answers["network"], answers[name]).faults == (), name
    if "routes" in answers:
        assert cutsolver.verify(answers["chain"], answers["routes"]).faults == ()


def test_a_result_that_does_not_know_its_number_of_links_says_so():
    first = pickle.loads(gzip.decompress((SAMPLES[0].parent / "pickles-f44d3e4.gz").read_bytes()))
    _, _, result = first["solved"]["mesh"]
    with pytest.raises(cutsolver.InputError, match="did not keep the number of links"):
        result.active  # noqa: B018


def test_a_new_pickle_names_no_submodule():
    networks = [network for _, network, _ in SCRIPT["networks"]()]
    results = [cutsolver.solve(network) for network in networks]
    public = [getattr(cutsolver, name) for name in cutsolver.__all__]
    stored = pickle.dumps([networks, results, public, cutsolver.compile])
    texts = {text for _, text, _ in pickletools.genops(stored) if isinstance(text, str)}
    assert {text for text in texts if text.startswith("cutsolver.")} == set()
    assert pickle.loads(stored)[2] == public


def test_every_module_that_a_release_pickled_still_imports():
    from cutsolver.earlier_names import EARLIER_MODULES

    for name in EARLIER_MODULES:
        assert pickle.loads(f"c{name}\n__name__\n.".encode()) == name
