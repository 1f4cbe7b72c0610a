"""Schedules: which sets of links transmit, and for how long, to serve demands or share the time.

docs/scheduling.md explains the method, which is column generation over feasible sets. The terms:

- A *slot* is a feasible set that transmits for some duration, and a *plan* is a list of slots.
- A *frame* is a plan whose durations are whole numbers, at fixed rates.
- A *customer* is a link or a flow that is to be served.
- A link's *price* is its dual value. A set *earns* the sum of its links' rates times their prices.
  Prices are *valid* when no feasible set earns more than 1, and any valid prices prove a bound.
- A set is an `Activation`: its links, with any channels and powers.
- The *loads* are the SINR constraints on one channel at full power (`model/network/loads.py`).
- The *rules* are required links and side constraints, which each slot must keep.
- *Work* is effort that is counted alike in every run. A unit takes about a nanosecond.

Read the files in this order.

From the request to the result:
    schedule           the entry point, and the features that it allows
    customers          who is served, and with how much
    slots              the model of one slot, and the shortcuts that its features permit
    numbering          the links that a schedule may use, numbered from 0
    plans              what a plan serves, and how to complete it
    traffic            links or flows as the rows and paths of a master
    objectives         length and proportional fairness, and the bound from valid prices
    best_schedule      the incumbent and the best prices, and their way through the verifier
    verdicts           the status and the bounds of the result
    certifying         the certificate of a bound

The optimal schedule:
    planner            the phases, in their order; `planning` holds what they share
    master             the restricted master, over the columns of `column_pool`
    pricing            the search for sets that earn over 1
    pricing_tolerance  how exact that search must be

What single phases use:
    first_sets         a first slot for each link, where the link alone may not be one
    first_prices       valid prices from links that take turns, with the searches of `cliques`
    cores              valid prices from the crowded part of a wide network
    single_path        the fewest slots for one flow
    warm_start         first columns for a large master, by a first-order method
    pdhg               the steps of that method
    frames             greedy, recoloured and rounded frames
    enumeration        every set that a shorter frame could use

For a *crowded* network, which has hundreds of links with their own demands, and many at each node:
    first_order        an approximate master, whose columns come from `sampling`
    ladder             valid prices on ever more of the links
    lowering           the proof of one such set of prices, over the modes of `rate_steps`

The step-by-step heuristics of Prabh (2018) are in `policies`.
"""
