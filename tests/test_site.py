"""The site's build finds what leads nowhere, and the manual's overviews leave nothing out."""

import runpy
from pathlib import Path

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
