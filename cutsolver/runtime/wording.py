"""Messages are written with the command line's flags. In Python they name the keywords instead."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

_SWITCHES = (
    "power-control",
    "zero-noise",
    "retry-failed",
    "serve-all",
    "engine-cuts",
    "sender-branching",
)
_WORDS = (
    "weight|rate|length|max-min|proportional-fair|shannon|fixed|table|scip|highs|sampling|filter|"
    "optimal|dispersion|max-links|max-weight-sr|max-weight|exact-step|none|greedy|link-removal|"
    "local-search|sdp|sender|receiver|db|linear|amplitude|loss-db|nodes|links|first|last|comma|point|"
    "pairs|conflicts"
)
_FLAG = re.compile(
    r"(?<![\w'\"/.-])--(?P<name>[a-z][a-z0-9-]*)(?![./]\w)"
    rf"(?: (?:(?P<number>\d[\d.e+]*)(?<!\.)|(?P<text>[\w-]+(?:[,|=][\w-]+)+|{_WORDS}))(?![\w-]))?"
)
_flags_are_wanted = [False]


@contextmanager
def on_the_command_line() -> Iterator[None]:
    _flags_are_wanted.append(True)
    try:
        yield
    finally:
        _flags_are_wanted.pop()


def for_the_caller(message: str) -> str:
    """'pass --channels 2 and --no-lifting' becomes 'pass channels=2 and lifting=False'."""
    return message if _flags_are_wanted[-1] else _FLAG.sub(_keyword, message)


def _keyword(flag: re.Match[str]) -> str:
    name, keyword = flag["name"], flag["name"].replace("-", "_")
    rest = flag[0].removeprefix(f"--{name}")
    if name in _SWITCHES:
        return f"{keyword}=True{rest}"
    if name.startswith("no-") and name != "no-link":
        return f"{keyword.removeprefix('no_')}=False{rest}"
    if flag["text"]:
        return f"{keyword}={'|'.join(map(repr, flag['text'].split('|')))}"
    return f"{keyword}={flag['number'] or ''}" if rest else keyword
