"""Run a page of the manual as its reader would. As a script, it redraws the tutorials' figures."""

import contextlib
import re
import shlex
import shutil
import tempfile
from pathlib import Path

from cutsolver.cli import main

ROOT = Path(__file__).parents[1]
_BLOCK = re.compile(r"(?:<!-- file: (\S+) -->\n)?```(\w*)\n(.*?)```", re.S)


def run_page(page: Path) -> None:
    """Run each `cutsolver` line and Python block; save a block under <!-- file: F --> as F."""
    names: dict[str, object] = {}
    for file, language, block in _BLOCK.findall(page.read_text()):
        if file:
            Path(file).write_text(block)
        elif language == "python":
            exec(block, names)
        for line in block.replace("\\\n", "").splitlines() if language == "sh" else ():
            words = shlex.split(
                line.replace("python3 run.py solve", "cutsolver solve"), comments=True
            )
            if words[0] == "cutsolver" and main(words[1:]):
                raise RuntimeError(f"{page.name}: this line fails: {line}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for tutorial in sorted(ROOT.glob("docs/tutorial-*.md")):
            run_page(tutorial)
        for figure in Path().glob("tutorial-*.png"):
            shutil.copy(figure, ROOT / "docs")
