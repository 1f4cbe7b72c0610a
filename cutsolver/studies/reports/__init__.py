"""Tables and plots. Only the modules for pictures load Matplotlib, so others import them late.

What the rows of a comparison say:

- `summary.py`: the keys of a row, each method's means, and contradictions between methods.
- `primal_integral.py`: how soon a method comes near the best known value.
- `values.py`: when two values or bounds count as equal.

Text:

- `markup.py`: a user's names, made safe for each format.
- `comparison_tables.py` and `paper_tables.py`: a comparison by job, and by instance.
- `answer_tables.py`: one solution or schedule, for a spreadsheet.
- `cells.py`: an answer by sender, where a sender may serve several links or channels.
- `live.py`: a progress bar.

Pictures:

- `figures.py`: the axes, colours and saving that all share.
- `plotting.py`: the entry point `plot`, which calls `network_plot.py` or `schedule_plots.py`.
- `coverage_plot.py`: who is served by whom, for `network_plot.py` where a network has cells.
- `conflict_plot.py`: the conflict of an explanation, which `plot` draws too.
- `frame_plot.py`: when each link of a schedule transmits.
- `comparison_plots.py` and `score_plot.py`: bounds, times and ratios over many networks.
"""
