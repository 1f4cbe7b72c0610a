"""The script that keeps the library's records, and the page that it writes."""

import importlib
import json
from pathlib import Path

import pytest

import cutsolver
from cutsolver.io.library import shipped
from cutsolver.studies.library import records

SCRIPTS = Path(__file__).parents[1] / "scripts"


@pytest.fixture
def load(monkeypatch):
    monkeypatch.syspath_prepend(SCRIPTS)
    return importlib.import_module


@pytest.fixture
def script(load, tmp_path, monkeypatch):
    """The script, at work on an empty library."""
    monkeypatch.setattr(shipped, "FOLDER", tmp_path)
    monkeypatch.setattr(records, "FILE", tmp_path / "records.json")
    monkeypatch.setattr(load("records.page"), "PAGE", tmp_path / "records.md")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (tmp_path / "networks").mkdir()
    for path in (tmp_path / "index.json", records.FILE):
        path.write_text(json.dumps({"format": records.RECORDS_FORMAT, "entries": {}}))
    return load("set_records")


def test_the_page_shows_todays_records(load):
    page = load("records.page")
    assert page.PAGE.read_text(encoding="utf-8") == page.text()


def test_an_entry_is_added_passed_over_and_dropped(script, tmp_path, capsys):
    assert script.main(["sum-rates:d2d:5:1"]) == 0
    (entry,) = cutsolver.library()
    assert (entry.name, entry.difficulty) == ("d2d-5-1", "easy")
    assert all(gain == float(f"{gain:.4g}") for gain in entry.read().gain.ravel())
    assert "`d2d-5-1`" in (tmp_path / "records.md").read_text(encoding="utf-8")

    script.main(["d2d-5-1", "--new"])
    with script.store.claim("d2d-5-1"):
        script.main(["sum-rates"])
    script.main(["d2d-5-1", "--drop"])
    outcomes = [line.partition(": ")[2] for line in capsys.readouterr().out.splitlines()]
    assert outcomes[1:] == ["it has a record", "another process has it", "dropped"]
    assert cutsolver.library() == list((tmp_path / "networks").iterdir()) == []


@pytest.mark.parametrize("minimised", [False, True])
def test_a_record_keeps_the_better_of_each_bound(load, minimised):
    better_of = load("records.solving").better_of

    def record(label, lower, upper, difficulty="open"):
        run = {"method": label, "time_limit": 20}
        return records.Record(lower, upper, minimised, difficulty, run, run, {"links": label})

    old = record("old", 10, 20)
    merged = better_of(old, record("new", 12, 25))
    finder, prover = ("old", "new") if minimised else ("new", "old")
    assert (merged.lower_bound, merged.upper_bound, merged.difficulty) == (12, 20, "open")
    assert (merged.solution["links"], merged.solution_by["method"]) == (finder, finder)
    assert merged.bound_by["method"] == prover

    proof = record("new", 15, 15, "hard")
    assert better_of(old, proof) == better_of(proof, old) == proof
    assert better_of(record("new", 15, 15, "easy"), old).difficulty == "hard"
    with pytest.raises(cutsolver.SolverError, match="CONTRADICTION"):
        better_of(old, record("new", 21, 25))
