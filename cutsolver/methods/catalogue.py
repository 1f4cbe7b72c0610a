"""The methods' names, for the help text. Which of them serve a problem is that problem's to say."""

EXACT = ("auto", "m2", "m2-iterative", "m1", "m1-lazy", "linearized", "search", "mixed-monotonic")
HEURISTIC = (
    "greedy",
    "link-removal",
    "local-search",
    "sdp",
    "grid",
    "dispersion",
    "max-links",
    "fplinq",
    "wmmse",
)
METHOD_NAMES = (*EXACT, *HEURISTIC)
