"""The layers hold, the docs run, and what a release stored still opens."""

import ast
import graphlib
import json
import re
import runpy
import shutil
from collections import defaultdict
from functools import cache
from pathlib import Path

import pytest

import cutsolver
from cutsolver.methods import catalogue
from cutsolver.model.features import F

ROOT = Path(__file__).parents[1]


PACKAGE = ROOT / "cutsolver"
LAYERS = (
    *("runtime", "model", "io", "checking", "search", "branch_and_cut", "power"),
    *("branch_and_price", "methods", "scheduling", "studies", "cli"),
)
"""Each folder imports only those before it."""
UPWARD = ("model.instance", "io.keywords")
"""The one exception: the constructors that take a graph use the readers."""
ENGINES = {
    "pyscipopt": ("branch_and_cut.engines",),
    "highspy": ("branch_and_cut.engines", "branch_and_price.columns.linear_program"),
    "scs": ("branch_and_cut.sdp.scs",),
}
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


@cache
def import_statements(path):
    nodes = ast.walk(ast.parse(path.read_text()))
    return [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]


def imports(path):
    for node in import_statements(path):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)
        else:
            yield from (alias.name.split(".") for alias in node.names)


def imported():
    """Each module with each one of ours that it imports, however late, or only for its types."""
    for owner, path in MODULES.items():
        if owner != "__init__":  # It loads the public names on their first use.
            assert not re.search(r"import_module|__import__", path.read_text()), path
        for package, *inner in imports(path):
            assert owner.startswith(ENGINES.get(package, "")), path
            module = inner if ".".join(inner) in MODULES else inner[:-1]
            is_exempt = owner == "__init__" or (owner, ".".join(module)) == UPWARD
            if package == "cutsolver" and not is_exempt:
                yield owner.split("."), module


def test_each_folder_imports_only_those_below_it():
    assert {name.split(".")[0] for name in MODULES if "." in name} == set(LAYERS)
    for owner, other in imported():
        if owner[0] in LAYERS and other and other[0] in LAYERS:
            assert LAYERS.index(other[0]) <= LAYERS.index(owner[0]), (owner, other)


def test_neither_files_nor_folders_import_in_a_circle():
    needs = defaultdict(set)
    for owner, other in imported():
        # Within their common folder, the one's branch needs the other's.
        depth = next(
            (k for k, (a, b) in enumerate(zip(owner, other, strict=False)) if a != b), None
        )
        ends = (".".join(each if depth is None else each[: depth + 1]) for each in (owner, other))
        needs[next(ends)].add(next(ends))
    assert len(list(graphlib.TopologicalSorter(needs).static_order())) > 200


def test_the_verifier_imports_no_solver():
    for owner, other in imported():
        if owner[0] == "checking" and "tracking" not in owner:
            assert "tracking" not in other, owner
            assert other[-1] not in ("loads", "formulas", "bounds"), owner


def test_an_instance_keeps_its_private_members_to_itself():
    users = {path.name for path in PACKAGE.rglob("*.py") if "instance._" in path.read_text()}
    assert users == {"network.py"}


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_the_docs_run_as_shown(page, cli):
    shutil.copytree(ROOT / "instances", "instances")
    runpy.run_path(ROOT / "scripts" / "pages.py")["run_page"](page)
    text = re.sub(r"```.*?```", "", page.read_text(), flags=re.S)
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / name if name else page
        assert target.exists(), (name, anchor)
        assert not anchor or anchor in anchors(target), (name, anchor)
        assert not re.match(r"tutorial-.*png", name) or Path(name).exists(), name


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_citation_names_this_version():
    assert f"\nversion: {cutsolver.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def test_files_of_the_first_formats_still_open(cli):
    shutil.copytree(ROOT / "tests" / "stored", ".", dirs_exist_ok=True)
    for result in ("solve", "schedule", "pack"):
        assert cli("verify", "network.json", f"{result}.json").status == 0
    verdict = cli("check", "network.json", "certificate.json", "--json").json
    assert verdict["optimal"]
    assert verdict.keys() >= json.loads(Path("check.json").read_text()).keys()
    score = cli("score", "network.json", "decisions.npy", "--json").json
    stored = json.loads(Path("score.json").read_text())
    assert score.keys() >= stored.keys()
    assert score["mean_ratio"] == stored["mean_ratio"]
    saved = Path("run/jobs.jsonl").read_text()
    resumed = cli("compare", "network.json", "--methods=auto,m2", "--output=run", "--json")
    assert [row["status"] for row in resumed.json["rows"]] == ["optimal", "optimal"]
    assert Path("run/jobs.jsonl").read_text() == saved


def test_the_first_checkpoints_and_priced_certificates_still_open(cli, instances):
    shutil.copytree(ROOT / "tests" / "stored", ".", dirs_exist_ok=True)
    for name, bounds in (("schedule", (3, 3)), ("channel", (4, 4))):
        verdict = cli("check", "ring.json", f"{name}-certificate.json", "--json").json
        assert (verdict["lower_bound"], verdict["upper_bound"]) == bounds
    resumed = cli("solve", instances / "mesh-50-2.json", "--checkpoint=checkpoint.npz", "--json")
    assert "resuming" in resumed.err
    assert resumed.json["upper_bound"] == 9


def test_the_manual_shows_what_the_methods_declare():
    script = runpy.run_path(ROOT / "scripts" / "support_tables.py")
    page = script["PAGE"].read_text()
    assert script["with_tables"](page) == page
    assert page.count("| yes") > 100
    assert {each.name for each in catalogue.declared()} == set(catalogue.METHOD_NAMES)
    exact = {each.name for each in catalogue.declared() if F.START in each.allows}
    assert exact == set(catalogue.EXACT)
