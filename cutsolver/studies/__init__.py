"""What is built on many solves: comparisons of methods, labels for learning, scores, and a game.

The entry points, each of which can be read alone:

- `comparison.py`: `compare` runs each method on each network, and can resume.
- `many.py`: `solve_many` solves a *stack*, which is many gain matrices in one array.
- `labels.py`: `Labels`, the optima of a stack, which `solve_many` returns.
- `scoring.py`: `score` rates a user's decisions against the optima.
- `game.py`: best-response dynamics, a distributed baseline.

Stored pickles name these five modules, so they must not move. Their parts:

- `label_layout.py`: where a link stands in a label, in memory and on disk.
- `label_keywords.py`: the problem that labels are for, and when two are the same.
- `jobs/`: what a comparison runs, and the journal of what is done.
- `processes/`: where those jobs run.
- `output/`: the files that a comparison leaves in its folder.
- `stacks/`: a stack in memory as a source of instances, for `solve_many` and `score`.
- `scores/`: how `score` reads decisions, finds bounds, and judges the one by the other.
- `library/`: the entry point `library`, and the records of the benchmark library.
- `explaining/`: the entry point `explain`, with conflicts, their mends, and margins.
- `reports/`: tables and plots, which the command line uses too.

A method's *label* is its name in a comparison, and a matrix's *label* is its optimal set. A stack
in a file is read by `jobs/entries.py`, and one in memory by `stacks/`.

docs/studies.md and docs/labels.md describe all this as a user sees it.
"""
