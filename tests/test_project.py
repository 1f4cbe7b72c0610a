"""The layers hold, the docs run, and what a release stored still opens."""

import ast
import re
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = [
    "interrupts supervisor kernel_cache "
    "arrays constants errors version jit checks gains geography graphs clock",
    "frame_rule instance result verifier settings loads tracker",
    "formats families inspection",
    "search cuts heuristics",
    "formulations",
    "engines",
    "methods solving",
    "problems",
    "verification exporting",
    "reports",
    "api cli __init__ __main__",
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names.split()}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def test_imports_point_down_and_engines_stay_in_their_folder():
    for path in (ROOT / "cutsolver").rglob("*.py"):
        owner = path.relative_to(ROOT).parts[1].removesuffix(".py")
        for package, *inner in imports(path):
            assert package not in ("pyscipopt", "highspy", "scs") or owner == "engines", path
            assert package != "cutsolver" or LEVEL[inner[0]] <= LEVEL[owner], (path, inner)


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
    saved = Path("run/jobs.jsonl").read_text()
    resumed = cli("compare", "network.json", "--methods=auto,m2", "--output=run", "--json")
    assert [row["status"] for row in resumed.json["rows"]] == ["optimal", "optimal"]
    assert Path("run/jobs.jsonl").read_text() == saved
