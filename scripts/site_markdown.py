"""A Markdown extension for the site: the two generated references, and formulas as MathML.

The pages in docs/ stay plain Markdown, as GitHub reads it. A comment marks the place of each
reference, and formulas have GitHub's syntax. A browser draws MathML without a script or a web font.
"""

import argparse
import re

from latex2mathml.converter import convert
from markdown import Extension, Markdown
from markdown.inlinepatterns import InlineProcessor
from markdown.preprocessors import Preprocessor

import cutsolver
from cutsolver.cli.commands import parser_for

BLOCK_FORMULA = re.compile(r"^(?P<indent> *)```math\n(?P<latex>.*?)^ *```$", re.M | re.S)
QUOTED_FORMULA = r"\$`(?P<latex>[^`]+)`\$"
INLINE_FORMULA = r"""(?x)
    (?<![\\$]) \$ (?!\s)     # An opening dollar is not escaped, and no space follows it.
    (?P<latex>[^$\x02]+)     # Markdown has replaced each code span by a mark that starts with \x02.
    (?<![\s\\]) \$ (?!\d)    # A closing dollar follows no space, and does not start a price.
"""


def api_reference() -> str:
    """An instruction to mkdocstrings for each public name, with the functions first."""
    public = {*cutsolver.__all__, "compile"} - {"__version__"}
    lines = ["## Full reference"]
    for name in sorted(public, key=lambda name: (name[0].isupper(), name)):
        # mkdocstrings reads the source, and so cannot follow the package's lazy loading.
        module = cutsolver._LOADED_APART.get(name, "cutsolver.api")
        lines.append(f"::: {module}.{name}")
    return "\n\n".join(lines)


def command_reference() -> str:
    """A section for each command, with the text of its `--help`."""
    actions = parser_for([])._actions
    commands = next(each for each in actions if isinstance(each, argparse._SubParsersAction))
    sections = ["## Full reference"]
    for name, command in commands.choices.items():
        sections.append(f"### {name}\n\n```text\n{command.format_help()}```")
    return "\n\n".join(sections)


REFERENCES = {
    "<!-- generated: api -->": api_reference,
    "<!-- generated: commands -->": command_reference,
}


def mathml(latex: str, display: str) -> str:
    """The formula as MathML. `display` is "block" or "inline"."""
    # The converter knows the environment `aligned` only under this other name.
    source = latex.replace("{aligned}", "{align*}")
    try:
        markup = convert(source, display=display)
    except Exception as error:  # The converter's errors have no common class, and no message.
        raise ValueError(f"this formula is malformed: {latex}") from error
    # The converter copies an unknown command into its output, or the & of an unknown environment.
    unknown = re.search(r"\\[A-Za-z]+|&(?=</mi>)", markup)
    if unknown:
        raise ValueError(f"the site cannot show {unknown[0]}, in this formula: {latex}")
    return markup


class References(Preprocessor):
    """Puts each reference in the place of its comment."""

    def run(self, lines: list[str]) -> list[str]:
        filled = []
        for line in lines:
            if line in REFERENCES:
                filled += REFERENCES[line]().splitlines()
            else:
                filled.append(line)
        return filled


class BlockFormulas(Preprocessor):
    """Converts each fenced block whose language is `math`."""

    def run(self, lines: list[str]) -> list[str]:
        return BLOCK_FORMULA.sub(self._converted, "\n".join(lines)).split("\n")

    def _converted(self, block: re.Match[str]) -> str:
        formula = mathml(block["latex"], "block")
        placeholder = self.md.htmlStash.store(f'<div style="overflow-x: auto">{formula}</div>')
        return f"\n{block['indent']}{placeholder}\n"


class InlineFormulas(InlineProcessor):
    """Converts each formula between dollar signs."""

    def handleMatch(self, match: re.Match[str], data: str) -> tuple[str, int, int]:
        placeholder = self.md.htmlStash.store(mathml(match["latex"], "inline"))
        return placeholder, match.start(), match.end()


class SiteMarkdown(Extension):
    def extendMarkdown(self, md: Markdown) -> None:
        # A higher priority runs earlier. Both of these precede the fenced code, at 25.
        md.preprocessors.register(References(md), "references", 28)
        md.preprocessors.register(BlockFormulas(md), "block-formulas", 27)
        # Code spans are taken at 190, and backslash escapes at 180.
        md.inlinePatterns.register(InlineFormulas(QUOTED_FORMULA, md), "quoted-formulas", 195)
        md.inlinePatterns.register(InlineFormulas(INLINE_FORMULA, md), "inline-formulas", 185)
        md.ESCAPED_CHARS.append("$")


makeExtension = SiteMarkdown  # Markdown loads an extension by this name.
