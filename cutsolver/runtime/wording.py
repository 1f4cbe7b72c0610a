"""Messages are written with the command line's flags. In Python they name the keywords instead."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

_SWITCHES = (
    "broadcast",
    "power-control",
    "zero-noise",
    "retry-failed",
    "serve-all",
    "schedule",
    "engine-cuts",
    "sender-branching",
)
"""The flags that take no value. In Python they are keywords that are set to True."""
_WORDS = (
    "weight|rate|length|max-min|proportional-fair|shannon|fixed|table|scip|highs|sampling|filter|"
    "optimal|dispersion|max-links|max-weight-sr|max-weight|exact-step|none|greedy|link-removal|"
    "local-search|sdp|sender|receiver|db|linear|amplitude|loss-db|nodes|links|first|last|comma|point|"
    "pairs|conflicts"
)
"""The words that are taken for a flag's value if they follow it. Others go on with the sentence."""
_NAME = r"(?<![\w'\"/.-])--(?P<name>[a-z][a-z0-9-]*)(?![./]\w)"
"""A flag, unless it is quoted or is part of a file's name."""
_NUMBER = r"(?P<number>\d[\d.e+]*)(?<!\.)"
"""A full stop after it ends the sentence."""
_TEXT = rf"(?P<text>[\w-]+(?:[,|=][\w-]+)+|{_WORDS})"
"""A list such as a,b or a|b or a=b, or else one of the known words."""
_FLAG = re.compile(rf"{_NAME}(?: (?:{_NUMBER}|{_TEXT})(?![\w-]))?")

_flags_are_wanted = [False]
"""A stack, whose top holds."""


@contextmanager
def on_the_command_line() -> Iterator[None]:
    """A block in which messages keep their flags."""
    _flags_are_wanted.append(True)
    try:
        yield
    finally:
        _flags_are_wanted.pop()


def for_the_caller(message: str) -> str:
    """'pass --channels 2 and --no-lifting' becomes 'pass channels=2 and lifting=False'."""
    return message if _flags_are_wanted[-1] else _FLAG.sub(_keyword, message)


def _keyword(flag: re.Match[str]) -> str:
    """The Python spelling of one flag and its value."""
    name = flag["name"]
    keyword = name.replace("-", "_")
    rest = flag[0].removeprefix(f"--{name}")
    # After a switch, what looked like its value is part of the sentence.
    if name in _SWITCHES:
        return f"{keyword}=True{rest}"
    if name.startswith("no-") and name != "no-link":  # That one takes a value, and negates nothing.
        return f"{keyword.removeprefix('no_')}=False{rest}"
    if flag["text"]:
        choices = [repr(choice) for choice in flag["text"].split("|")]
        return f"{keyword}={'|'.join(choices)}"
    if flag["number"]:
        return f"{keyword}={flag['number']}"
    return keyword
