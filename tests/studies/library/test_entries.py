"""The entries of the library are what their records say, and are taken wherever a network is."""

import gzip
import pickle
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import cutsolver
from cutsolver import InputError
from cutsolver.io.library import shipped
from cutsolver.io.library.sets import SETS
from cutsolver.model.digest import digest_of
from cutsolver.runtime.constants import POWER_GAP
from cutsolver.studies.library import records, solutions

STORED = Path(__file__).parents[2] / "stored"


def verdict_on(name, record):
    network = shipped.index()[name]
    instance = cutsolver.read(network.source)
    document = solutions.expanded(instance, record.solution, network.options)
    return cutsolver.verify(instance, document)


@pytest.mark.filterwarnings("error::cutsolver.InputWarning")
@pytest.mark.parametrize("set_name", SETS)
def test_each_stored_solution_has_the_value_of_its_record(set_name):
    known = records.read_records()
    networks = shipped.named(set_name)
    assert networks
    for network in networks:
        record = known[network.name]
        verdict = verdict_on(network.name, record)
        value = record.upper_bound if record.minimised else record.lower_bound
        assert verdict.faults == (), network.name
        assert verdict.value == pytest.approx(value, rel=1e-9), network.name
        gap = 1 - record.lower_bound / record.upper_bound
        assert gap > 0 if record.difficulty == "open" else 0 <= gap <= POWER_GAP, network.name
        assert record.bound_by.keys() == {"version", "method", "threads", "time_limit", "seconds"}


def test_each_class_has_twenty_entries():
    classes = Counter(entry.difficulty for entry in cutsolver.library())
    assert min(classes[difficulty] for difficulty in records.DIFFICULTIES) >= 20, classes


def test_the_index_the_files_and_the_records_list_the_same_entries():
    stored = list((shipped.FOLDER / "networks").iterdir())
    names = {path.name.removesuffix(".json.gz") for path in stored}
    assert names == shipped.index().keys() == records.read_records().keys()
    assert names.isdisjoint(SETS)
    assert sum(path.stat().st_size for path in stored) < 7e6


def test_the_set_paper_is_the_thirty_meshes(instances):
    entries = cutsolver.library("paper")
    assert len(entries) == 30
    for entry in entries:
        assert digest_of(entry.read()) == digest_of(
            cutsolver.read(instances / f"{entry.name}.json")
        )
    assert [entry.upper_bound for entry in entries[:5]] == [12, 9, 10, 10, 13]


def test_an_entry_poses_its_problem_in_python():
    (entry,) = cutsolver.library("mesh-30x2-1")
    assert (entry.set, entry.command, entry.options) == ("channels", "solve", {"channels": 2})
    assert cutsolver.solve(entry.read(), **entry.options).lower_bound == entry.lower_bound
    assert cutsolver.verify(entry.read(), entry.solution()).value == entry.lower_bound
    assert pickle.loads(pickle.dumps(entry)) == entry
    assert entry in cutsolver.library()


def test_records_of_the_first_format_still_open():
    stored = records.read_records(STORED / "records.json")
    assert len(stored) == 3
    for name, record in stored.items():
        assert verdict_on(name, record).value == pytest.approx(abs(record.as_maximised()[0]))


def test_a_changed_file_is_refused(tmp_path, monkeypatch):
    (network,) = shipped.named("mesh-50-1")
    changed = network.content().replace(b'"threshold":10', b'"threshold":11')
    shutil.copy(shipped.FOLDER / "index.json", tmp_path)
    monkeypatch.setattr(shipped, "FOLDER", tmp_path)
    network.path.parent.mkdir()
    network.path.write_bytes(gzip.compress(changed))
    with pytest.raises(InputError, match=r"library:mesh-50-1: .* not the file that was shipped"):
        cutsolver.read("library:mesh-50-1")


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("library:paper", "this is a set"),
        ("library:mesh-50-11", "did you mean 'mesh-50-1'"),
        ("library:", "choose from paper, meshes, .*cells$"),
    ],
)
def test_a_wrong_name_is_explained(source, words):
    with pytest.raises(InputError, match=words):
        cutsolver.read(source)


def test_a_solve_loads_no_record():
    program = (
        "import sys; from cutsolver.cli import main; "
        "assert main(['solve', 'library:mesh-50-1']) == 0; "
        "assert not [name for name in sys.modules if 'studies.library' in name]"
    )
    subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)


@pytest.mark.parametrize("name", ["mesh-30x2-1", "gaussian-10-1-powers", "mesh-30-1-frame"])
def test_on_the_command_line_an_entry_brings_its_options(cli, name):
    (entry,) = cutsolver.library(name)
    run = cli(entry.command, f"library:{name}", "--json", "--output=result.json")
    assert run.json["lower_bound"] == pytest.approx(entry.lower_bound, rel=POWER_GAP)
    assert "record" not in run.err
    assert cli("verify", f"library:{name}", "result.json").status == 0


@pytest.mark.parametrize(
    ("command", "flag", "words"),
    [
        ("solve", "--channels=2", None),
        ("solve", "--objective=weight", None),
        ("solve", "--encoding=utf-8", None),
        ("solve", "--channels=1", "with your --channels, its record no longer applies"),
        ("solve", "--threshold=20", "with your --threshold, its record no longer applies"),
        ("schedule", "--rates=fixed", "that is for `cutsolver solve`"),
    ],
)
def test_a_flag_that_departs_from_the_record_says_so(cli, command, flag, words):
    run = cli(command, "library:mesh-30x2-1", flag, "--json")
    assert run.status == 0
    assert words in run.err if words else "record" not in run.err
    assert run.json["channels"] == (1 if flag in ("--channels=1", "--rates=fixed") else 2)


def test_the_command_lists_sets_and_entries(cli):
    assert [each["name"] for each in cli("library", "--json").json["sets"]] == list(SETS)
    assert len(cli("library").out.splitlines()) == 1 + len(SETS)
    first = cli("library", "paper", "--json").json["entries"][0]
    assert (first["name"], first["lower_bound"], first["difficulty"]) == ("mesh-50-1", 12, "easy")
    assert "schedule --rates fixed" in cli("library", "frames").out
