"""The layers hold, the docs run, and what a release stored still opens."""

import ast
import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

from cutsolver.methods.catalogue import EXACT, METHOD_NAMES
from cutsolver.solving import problem_of
from cutsolver.state.settings import Settings

ROOT = Path(__file__).parents[1]


PACKAGE = ROOT / "cutsolver"
LAYERS = [
    *(
        "version",
        "support",
        "network",
        "state.result",
        "state.schedule_result",
        "formats",
        "checking",
        "state",
    ),
    *(
        "search",
        "heuristics",
        "cuts",
        "formulations",
        "engines",
        "methods",
        "allocation",
        "power",
        "problems",
    ),
    *(
        "solving",
        "scheduling",
        "reports",
        "studies",
        "compiling",
        "api",
        "__init__",
        "cli",
        "__main__",
    ),
]


def level(module):
    return next(LAYERS.index(name) for name in (".".join(module[:2]), module[0]) if name in LAYERS)


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def test_imports_point_down_and_engines_stay_in_their_folder():
    for path in PACKAGE.rglob("*.py"):
        owner = path.relative_to(PACKAGE).with_suffix("").parts
        assert not re.search(r"import_module|__import__", path.read_text()), path
        for package, *inner in imports(path):
            assert package not in ("pyscipopt", "highspy", "scs") or owner[0] == "engines", path
            # The public Instance.from_networkx is a reader, and the one call that points up.
            if package == "cutsolver" and inner[-1] != "graph_fields":
                assert level(inner) <= level(owner), (path, inner)


def test_an_instance_keeps_its_private_members_to_itself():
    users = {path.name for path in PACKAGE.rglob("*.py") if "instance._" in path.read_text()}
    assert users == {"internal.py"}


def test_the_help_and_the_docs_list_the_methods_that_the_problems_declare():
    asked = [{}, {"channels": 2}, {"power_control": True}, {"objective": "rate"}]
    asked.append({"objective": "rate", "power_control": True})
    problems = [problem_of(Settings(**options)) for options in asked]
    assert {name for problem in problems for name in problem.methods} == set(METHOD_NAMES)
    table = (ROOT / "docs" / "solving.md").read_text().split("| `--method` |")[1].split("\n\n")[0]
    listed = {}
    for row in table.splitlines()[2:]:
        names, exact, _, *served = (cell.strip() for cell in row.split("|")[1:-1])
        listed |= {name: [*map(bool, (exact, *served))] for name in re.findall("`(.*?)`", names)}
    assert listed == {
        name: [name in EXACT, *(name in problem.methods for problem in problems)]
        for name in METHOD_NAMES
    }


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_the_docs_run_as_shown(page, cli):
    """Runs each `cutsolver` line and Python block. A block under <!-- file: F --> is saved as F."""
    shutil.copytree(ROOT / "instances", "instances")
    text, names = page.read_text(), {}
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for file, language, block in re.findall(
        r"(?:<!-- file: (\S+) -->\n)?```(\w*)\n(.*?)```", text, re.S
    ):
        if file:
            Path(file).write_text(block)
        elif language == "python":
            exec(block, names)
        for line in block.replace("\\\n", "").splitlines() if language == "sh" else ():
            program, *arguments = shlex.split(
                line.replace("python3 run.py solve", "cutsolver solve"), comments=True
            )
            if program == "cutsolver":
                run = cli(*arguments)
                assert run.status == 0, (line, run.err)


def test_files_of_the_first_formats_still_open(cli):
    shutil.copytree(ROOT / "tests" / "stored", ".", dirs_exist_ok=True)
    for result in ("solve", "schedule", "pack"):
        assert cli("verify", "network.json", f"{result}.json").status == 0
    verdict = cli("check", "network.json", "certificate.json", "--json").json
    assert (
        verdict["optimal"] and verdict.keys() >= json.loads(Path("check.json").read_text()).keys()
    )
    score = cli("score", "network.json", "decisions.npy", "--json").json
    stored = json.loads(Path("score.json").read_text())
    assert score.keys() >= stored.keys() and score["mean_ratio"] == stored["mean_ratio"]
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
    assert "resuming" in resumed.err and resumed.json["upper_bound"] == 9
