"""For MkDocs: the two references from the code, and formulas as MathML, which needs no script."""

import argparse
import re
from typing import Any

from latex2mathml.converter import convert

import cutsolver
from cutsolver.cli.commands import parser_for


def on_page_markdown(markdown: str, **_: Any) -> str:
    for name, make in (("api", _api), ("commands", _commands)):
        if f"<!-- generated: {name} -->" in markdown:
            markdown = markdown[: markdown.index("\n") + 1] + "\n" + make()
    return re.sub(
        r"```math\n(.*?)```",
        lambda formula: (
            f'<div style="overflow-x: auto">{convert(formula[1], display="block")}</div>'
        ),
        markdown,
        flags=re.S,
    )


def _api() -> str:
    public = {*cutsolver.__all__, "compile"} - {"__version__"}
    names = sorted(public, key=lambda name: (name[0].isupper(), name))
    return "\n".join(f"::: {_home(name)}.{name}\n" for name in names)


def _home(name: str) -> str:
    """A module that offers the name. The reference is read from the source, and runs no code."""
    return cutsolver._LOADED_APART.get(name, "cutsolver.api")


def _commands() -> str:
    actions = parser_for([])._actions
    commands = next(a for a in actions if isinstance(a, argparse._SubParsersAction)).choices
    return "\n".join(
        f"## {name}\n\n```text\n{c.format_help()}```\n" for name, c in commands.items()
    )
