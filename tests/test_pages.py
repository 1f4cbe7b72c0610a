"""scripts/pages.py notices an output that has gone stale, and can paste the real one."""

import runpy
from pathlib import Path

import pytest

PAGES = runpy.run_path(Path(__file__).parents[1] / "scripts" / "pages.py")
CODE = "```python\nprint('optimal: 12 (0.05 s), links 3 and 4')\n```\n"


def page_that_shows(folder, marker, shown):
    page = folder / "page.md"
    page.write_text(f"{CODE}\n<!-- {marker} -->\n```text\n{shown}\n```\n")
    return page


@pytest.mark.parametrize(
    ("marker", "shown"),
    [
        ("output", "optimal:   12 (17.3 s), links 3 and 4"),
        (r"output: optimal: \d+", "optimal: 12 (0.05 s), links 5 and 6"),
    ],
)
def test_times_spacing_and_what_a_pattern_leaves_out_may_differ(tmp_path, marker, shown):
    PAGES["run_page"](page_that_shows(tmp_path, marker, shown))


@pytest.mark.parametrize(
    ("marker", "shown", "complaint"),
    [
        ("output", "optimal: 13 (0.05 s), links 3 and 4", "but its code prints"),
        (r"output: optimal: \d+", "optimal: 13", "but its code prints"),
        ("output: infeasible", "optimal: 12", "nothing is compared"),
    ],
)
def test_a_stale_or_unchecked_output_is_an_error(tmp_path, marker, shown, complaint):
    with pytest.raises(RuntimeError, match=complaint):
        PAGES["run_page"](page_that_shows(tmp_path, marker, shown))


def test_the_real_output_is_pasted(tmp_path):
    page = page_that_shows(tmp_path, "output", "stale")
    PAGES["paste_outputs"](page)
    assert page.read_text().endswith("```text\noptimal: 12 (0.05 s), links 3 and 4\n```\n")
