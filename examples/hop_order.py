"""The shortest frame in which a packet's hops follow each other, in a SCIP model of our own."""

from itertools import pairwise

import numpy as np
from pyscipopt import Model, quicksum

import cutsolver

SLOTS = 8
ROUTES = ([0, 1, 2, 3], [7, 6, 5, 4], [8, 9, 10])

hops = [hop for route in ROUTES for hop in pairwise(route)]
positions = [(x, y) for y in (0, 25, 50) for x in np.arange(4) * 10.0]
network = cutsolver.Instance.from_positions(
    positions, exponent=3, power=1, noise=1e-4, threshold=4, links=hops
)

model = Model()
model.hideOutput()
# x[t][k] says that hop k is sent in slot t. Each slot's hops must be able to transmit at once.
x = [[model.addVar(vtype="B") for _ in hops] for _ in range(SLOTS)]
for slot in x:
    cutsolver.add_sinr_constraint(model, network, slot)

# Each hop is sent once, within the frame's length, and after the hop before it.
when = {hop: quicksum((t + 1) * x[t][k] for t in range(SLOTS)) for k, hop in enumerate(hops)}
length = model.addVar(vtype="I", obj=1)
for k, hop in enumerate(hops):
    model.addCons(quicksum(slot[k] for slot in x) == 1)
    model.addCons(when[hop] <= length)
for route in ROUTES:
    for first, second in pairwise(pairwise(route)):
        model.addCons(when[first] + 1 <= when[second])
model.optimize()

print(round(model.getObjVal()), "slots in hop order")
print(cutsolver.schedule(network, rates="fixed").length, "slots in any order")
