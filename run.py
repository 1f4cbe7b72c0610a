"""Run cutsolver or its tests from a fresh clone, with only Python and pip.

    python3 run.py solve instances/mesh-100-1.json    any cutsolver command
    python3 run.py test                               the tests
    python3 run.py test --boundscheck                 the kernels' tests, with every index checked
    python3 run.py coverage                           the tests, and the lines that they miss
    python3 run.py docs                               the manual, as a site in site/
    python3 run.py lint                               ruff and mypy

The first call installs what it needs into .venv, and so does a call after pyproject.toml changes.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = ROOT / ".venv"
PYTHON = str(HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
KERNEL_TESTS = [
    "tests/branch_and_cut/cuts",
    "tests/branch_and_price",
    "tests/model/network/test_sinr_function.py",
    "tests/power",
    "tests/runtime/kernels",
    "tests/search",
]


def install(extra: str) -> None:
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamp = HOME / f"installed-{extra}"
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print("Installing into .venv; this is done once.", file=sys.stderr)
    if not (HOME / "pyvenv.cfg").exists():
        venv.create(HOME, with_pip=True, symlinks=os.name != "nt")
    target = f".[{extra}]" if extra else "."
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-e", target]
    if subprocess.call(pip, cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed; pip's message above says why.")
    # An editable install compiles nothing, and Python may have been told not to.
    subprocess.call([PYTHON, "-m", "compileall", "-q", "cutsolver"], cwd=ROOT, stdout=sys.stderr)
    stamp.write_text(wanted)


def test(arguments: list[str]) -> int:
    """Run pytest. With --boundscheck, a kernel raises IndexError where it would leave an array."""
    environment = dict(os.environ)
    options = [argument for argument in arguments if argument != "--boundscheck"]
    if "--boundscheck" in arguments:
        environment["NUMBA_BOUNDSCHECK"] = "1"
        options += ["--override-ini", f"testpaths={' '.join(KERNEL_TESTS)}"]
    command = [PYTHON, "-m", "pytest", "-n", "2", *options]
    return subprocess.call(command, cwd=ROOT, env=environment)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("cutsolver needs Python 3.11 or later.")
    if arguments[:1] == ["test"]:
        install("test")
        return test(arguments[1:])
    if arguments[:1] == ["coverage"]:
        install("coverage")
        return test(["--cov", "--cov-report=term", "--cov-report=html", *arguments[1:]])
    if arguments == ["lint"]:
        install("dev")
        checks = ["ruff", "check"], ["ruff", "format", "--check"], ["mypy"]
        return max(subprocess.call([PYTHON, "-m", *check], cwd=ROOT) for check in checks)
    if arguments == ["docs"]:
        install("docs")
        return subprocess.call([PYTHON, "scripts/build_site.py"], cwd=ROOT)
    install("")
    command = [PYTHON, "-m", "cutsolver", *arguments]
    if os.name != "nt":
        os.execv(PYTHON, command)  # So that Ctrl-C and the exit status are the solver's own.
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
