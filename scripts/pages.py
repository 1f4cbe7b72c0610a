"""Run a page of the manual as its reader would, and compare the outputs that it shows.

Each Python block is run, and each `cutsolver` line of an `sh` block. A comment on the line above a
block gives it another role:

    <!-- file: NAME -->         The block is saved as that file.
    <!-- output -->             The block is what the code before it prints on standard output.
                                Only times, such as "0.05 s", and the spacing may differ.
    <!-- output: PATTERN -->    The same, but only the matches of that regular expression must
                                agree, or only its groups if it has any. This leaves out what
                                another machine may print otherwise, such as one of tied optima.

As a script, it pastes the real outputs into the pages that are named, by default the tutorials, and
redraws the tutorials' figures. Read the difference afterwards, since the prose quotes the outputs.
"""

import contextlib
import io
import re
import shlex
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from cutsolver.cli import main

ROOT = Path(__file__).parents[1]
_BLOCK = re.compile(
    r"(?:<!-- (?P<role>file|output)(?:: (?P<detail>[^\n]+))? -->\n)?"
    r"```(?P<language>\w*)\n(?P<body>.*?)```",
    re.S,
)
_TIME = re.compile(r"\d[\d.]* s\b")


def run_page(page: Path) -> None:
    """Run the page in the current folder. Raise an error if it fails, or shows a stale output."""
    for block, printed in _outputs(page):
        shown = _compared(block["body"], block["detail"])
        if not shown:
            raise RuntimeError(f"{page.name}: nothing is compared in this output:\n{block[0]}")
        if shown != _compared(printed, block["detail"]):
            raise RuntimeError(f"{page.name} shows\n{block['body']}but its code prints\n{printed}")


def paste_outputs(page: Path) -> None:
    """Run the page in the current folder, and replace each shown output by the real one."""
    text = page.read_text()
    for block, printed in reversed(list(_outputs(page))):  # From the end, so that places hold.
        start, end = block.span("body")
        text = text[:start] + printed.rstrip() + "\n" + text[end:]
    page.write_text(text)


def _outputs(page: Path) -> Iterator[tuple[re.Match[str], str]]:
    """Run the blocks in turn. Yield each shown output, with what the code before it has printed."""
    names: dict[str, object] = {}
    printed = io.StringIO()
    for block in _BLOCK.finditer(page.read_text()):
        if block["role"] == "file":
            Path(block["detail"]).write_text(block["body"])
        elif block["role"] == "output":
            yield block, printed.getvalue()
        elif block["language"] == "python":
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(block["body"], names)
        elif block["language"] == "sh":
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                _run_commands(page, block["body"])


def _run_commands(page: Path, script: str) -> None:
    """Run the `cutsolver` lines of a shell script in this process, and skip the others."""
    for line in script.replace("\\\n", "").splitlines():
        command = line.replace("python3 run.py solve", "cutsolver solve")
        words = shlex.split(command, comments=True)
        if words[:1] == ["cutsolver"] and main(words[1:]):
            raise RuntimeError(f"{page.name}: this line fails: {line}")


def _compared(output: str, pattern: str | None) -> list[str]:
    """The parts of an output that must be the same on every machine."""
    if pattern is None:
        return _TIME.sub("some s", output).split()
    return re.findall(pattern, output, re.MULTILINE)


if __name__ == "__main__":
    named = [Path(name).resolve() for name in sys.argv[1:]]
    for page in named or sorted(ROOT.glob("docs/tutorial-*.md")):
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            shutil.copytree(ROOT / "instances", "instances")
            paste_outputs(page)
            for figure in Path().glob("tutorial-*.png"):
                shutil.copy(figure, ROOT / "docs")
