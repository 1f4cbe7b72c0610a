"""The site's build finds what leads nowhere, and the manual's overviews leave nothing out."""

import argparse
import re
import runpy
from pathlib import Path

import cutsolver
from cutsolver.cli.commands import parser_for

ROOT = Path(__file__).parents[1]
BUILD = runpy.run_path(ROOT / "scripts" / "build_site.py")


def test_the_navigation_must_list_exactly_the_pages(tmp_path):
    nav = '[{ Start = ["index.md", { Title = "titled.md" }, "gone.md"] }]'
    (tmp_path / "zensical.toml").write_text(f"[project]\nnav = {nav}\n")
    (tmp_path / "docs").mkdir()
    for page in ("index.md", "titled.md", "new.md"):
        (tmp_path / "docs" / page).touch()

    assert BUILD["navigation_faults"](tmp_path) == [
        "docs/new.md is missing from `nav` in zensical.toml.",
        "`nav` in zensical.toml lists docs/gone.md, which does not exist.",
    ]


def test_a_link_must_lead_to_a_file_of_the_site(tmp_path):
    site = tmp_path / "site"
    site.mkdir()
    (tmp_path / "run.py").touch()
    links = ["index.html#top", "#top", "https://example.org/page", "solving", "../run.py"]
    (site / "index.html").write_text("".join(f'<a href="{link}">link</a>' for link in links))

    assert BUILD["link_faults"](site) == [
        "index.html links to solving, which is not in the site.",
        "index.html links to ../run.py, which is not in the site.",
    ]


def names_in_overview(page):
    """The names that start a row of a table, and have a description beside them."""
    text = (ROOT / "docs" / page).read_text()
    return set(re.findall(r"(?m)^\| `(\w+)` \| \w", text))


def test_the_overview_of_the_api_has_every_public_name():
    public = {*cutsolver.__all__, "compile"} - {"__version__"}
    assert public - names_in_overview("api.md") == set()


def test_the_overview_of_the_commands_has_every_command():
    actions = parser_for([])._actions
    commands = next(each for each in actions if isinstance(each, argparse._SubParsersAction))
    assert "solve" in commands.choices
    assert set(commands.choices) - names_in_overview("commands.md") == set()
