"""The cache of compiled kernels never serves stale or damaged code."""

import os
import resource
import subprocess
import sys


def test_a_bad_cache_costs_only_a_recompile(tmp_path):
    """Each run prints a kernel's answer, and how often it came from the cache."""
    (tmp_path / "kernels.py").write_text(
        "from cutsolver.runtime.kernels.jit import kernel\nfrom helpers import step\n"
        "@kernel\ndef entry(x):\n    return step(x)\n"
        "print(entry(1), sum(entry.stats.cache_hits.values()))"
    )

    def run(amount, file_size=resource.RLIM_INFINITY):
        source = (
            f"from cutsolver.runtime.kernels.jit import helper\n"
            f"@helper\ndef step(x):\n    return x + {amount}\n"
        )
        (tmp_path / "helpers.py").write_text(source)
        os.utime(tmp_path / "helpers.py", (0, 0))  # An upgrade need not bring later dates.
        return subprocess.check_output(
            [sys.executable, "-B", "kernels.py"],
            cwd=tmp_path,
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (file_size, file_size)),
        ).split()

    assert [run(1), run(1)] == [[b"2", b"0"], [b"2", b"1"]]
    assert [run(5, file_size=1024), run(5)] == [[b"6", b"0"]] * 2
    [stored] = (tmp_path / "cache").rglob("*.*")
    good = stored.read_bytes()
    for damaged in (b"", good[:900] + bytes([good[900] ^ 1]) + good[901:]):
        stored.write_bytes(damaged)
        assert run(5) == [b"6", b"0"]


def sample(tmp_path, prelude):
    """Prints a kernel's answer, and how often it came from the cache."""
    (tmp_path / "kernels.py").write_text(
        "from cutsolver.runtime.kernels.jit import kernel, step\n"
        "@step\ndef inner(x):\n    return 1 / x\n"
        "@kernel\ndef entry(x):\n    return inner(x)\n"
    )
    program = f"{prelude}\nimport kernels\n"
    program += "print(kernels.entry(2), sum(kernels.entry.stats.cache_hits.values()))"
    own = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_BOUNDSCHECK": "0"}
    return subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, env=own).split()


def test_other_options_are_another_kernel(tmp_path):
    changed = "from cutsolver.runtime.kernels import jit; jit._OPTIONS['error_model'] = 'python'"
    cache_hits = [sample(tmp_path, prelude)[1] for prelude in ("", changed, changed)]
    assert cache_hits == [b"0", b"0", b"1"]


def test_without_its_private_parts_numba_keeps_the_cache_itself(tmp_path):
    gone = "import numba.core.codegen as c; c.Kept = c.JITCodeLibrary; del c.JITCodeLibrary"
    assert [sample(tmp_path, gone) for _ in range(2)] == [[b"0.5", b"0"], [b"0.5", b"1"]]
    assert list((tmp_path / "cache").rglob("*.nbi"))
