"""The combinatorial search: a branch-and-bound that solves no linear program.

docs/search.md gives the mathematics. A solve is built up like this:

    Search                   searching.py      one for a space
      Subproblem             subproblem.py     one for each independent component, or batch of them
        LocalSearchTurns     local_search.py   finds good sets
        MatchingSearch       lanes/matchings/  bounds sets that use nearly every node
        Tiles                tiles.py          bounds by two halves, each a Subproblem again
        ListSearch           lists/            bounds by joining lists of good sets
        Race                 race.py           bounds by Russian dolls, along several orders
          Sweep              dolls/            one for each order

They take turns by *work*, a repeatable count of effort whose unit is about a nanosecond.
`runtime/turns.py` has the rule for that, with `Procedure` and `Share`.

Read in this order:

1. The interfaces. `items.py` and `space.py` say what a problem is, `incumbent.py` holds its best
   set, and `procedure.py` says what a bounding procedure is.
2. The files in the diagram, from the top.
3. One kind of space. `lanes/` is link activation at fixed powers, and the most used. `dense/` is
   power control and node packing, and `rates/` the sum-rate. `spaces.py` picks one for a model.

What those draw on:

- `orders.py` makes the race's orders, from the places of `coordinates.py`.
- `bisection.py` makes the cuts for tiles and lists.
- `summed/` is the table of summed loads behind lists and annealing.
- `link_table.py` lists links at power levels, for the spaces that need them.
- `spread_pass.py` and `worker_jobs.py` run a sweep's pass on other machines.
- `certifying.py` writes a certificate of the search's bound, and `certifying_cells.py` one for
  broadcasts and table rates.

What stands apart from spaces:

- `heuristics/` has greedy rules and published heuristics.
- `coverage/` chooses senders that broadcast, with dolls of its own.
- `small/` solves tiny networks with no set-up.
- `sets/` searches sets of links under side constraints or a user's SINR function.
- `struction.py` reduces a conflict graph.
"""
