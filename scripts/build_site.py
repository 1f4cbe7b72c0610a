"""Build the manual's site into site/, and fail if anything in it leads nowhere.

Zensical checks the links to pages and pictures, and their anchors. This script adds what it leaves
out: the navigation, and links to any other kind of file.
"""

import re
import subprocess
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote, urlsplit

ROOT = Path(__file__).resolve().parents[1]


def pages_under(entry: str | list | dict) -> Iterator[str]:
    """The pages in an entry of the navigation: a page, a list, or a title with its entry."""
    if isinstance(entry, str):
        yield entry
        return
    children = entry.values() if isinstance(entry, dict) else entry
    for child in children:
        yield from pages_under(child)


def navigation_faults(root: Path) -> list[str]:
    """A sentence for each page that is only in docs/, or only in the navigation."""
    settings = tomllib.loads((root / "zensical.toml").read_text(encoding="utf-8"))
    listed = set(pages_under(settings["project"]["nav"]))
    docs = root / "docs"
    written = {page.relative_to(docs).as_posix() for page in docs.rglob("*.md")}

    faults = []
    for page in sorted(written - listed):
        faults.append(f"docs/{page} is missing from `nav` in zensical.toml.")
    for page in sorted(listed - written):
        faults.append(f"`nav` in zensical.toml lists docs/{page}, which does not exist.")
    return faults


def link_faults(site: Path) -> list[str]:
    """A sentence for each link in the built site that leads to none of its files."""
    files = {file.resolve() for file in site.rglob("*") if file.is_file()}
    faults = []
    for page in sorted(site.rglob("*.html")):
        if page.name == "404.html":  # Its links start from the root of a server.
            continue
        for link in re.findall(r'<a [^>]*href="([^"]*)"', page.read_text(encoding="utf-8")):
            address = urlsplit(link)
            if address.scheme or not address.path:
                continue
            target = (page.parent / unquote(address.path)).resolve()
            if target not in files:
                faults.append(f"{page.name} links to {link}, which is not in the site.")
    return faults


def main() -> int:
    # The cache does not know that the references depend on our code, so it is cleared.
    # With `-m`, Python searches the current folder, where it finds scripts.site_markdown.
    command = [sys.executable, "-m", "zensical", "build", "--strict", "--clean"]
    status = subprocess.call(command, cwd=ROOT)

    faults = navigation_faults(ROOT)
    if status == 0 and not faults:  # A bad entry of the navigation is a bad link on every page.
        faults = link_faults(ROOT / "site")
    for fault in faults:
        print(f"Error: {fault}", file=sys.stderr)
    return 1 if faults else status


if __name__ == "__main__":
    sys.exit(main())
