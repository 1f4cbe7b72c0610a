"""Recipes that are worth trying, by the class that is expected of them. A run decides the class."""

_PAPER = [f"paper:mesh:{nodes}:{seed}" for nodes in range(50, 101, 10) for seed in range(1, 6)]

_EASY = """
    meshes:mesh:150:1               meshes:mesh:200:1               meshes:spread:50:1
    weighted:weighted:150:1         weighted:queues:120:1           weighted:weighted-pairs:140:1
    shadowed:shadowed:80:1          shadowed:shadowed:110:1
    graphs:graph:100:1              graphs:graph:200:1              graphs:graph:280:1
    sum-rates:d2d:50:1              sum-rates:d2d:80:1
    powers:gaussian:10:1            powers:d2d:12:1                 powers:adhoc:12:1
    channels:mesh:30:2:1            channels:d2d:40:4:1             channels:subbands:20:4:1
    frames:mesh:30:1                frames:mesh:50:1
    cells:sites:14:80:1             cells:sites:25:400:1            cells:carriers:7:16:1
"""

_HARD = """
    channels:d2d:50:4:1             graphs:graph:310:1              sum-rates:d2d:115:1
    weighted:weighted-pairs:200:1   meshes:mesh:275:1               cells:sites:44:780:1
    powers:d2d:19:1                 shadowed:shadowed:175:1         meshes:spread:80:1
    channels:mesh:80:2:1

    channels:d2d:50:4:2             graphs:graph:310:2              sum-rates:d2d:115:2
    weighted:weighted-pairs:200:2   meshes:mesh:275:2               cells:sites:44:780:2
    powers:d2d:20:2                 shadowed:shadowed:175:2         weighted:queues:180:1
    channels:subbands:52:4:1

    channels:d2d:55:4:3             graphs:graph:320:3              sum-rates:d2d:120:3
    weighted:weighted-pairs:190:3   meshes:mesh:285:3               cells:sites:45:800:3
    powers:d2d:20:3                 weighted:weighted:210:1         meshes:spread:80:2
    channels:mesh:70:3:1

    channels:d2d:55:4:4             graphs:graph:320:4              sum-rates:d2d:120:4
    weighted:weighted-pairs:190:4   meshes:mesh:285:4               cells:sites:45:800:4
    powers:d2d:20:4                 frames:mesh:80:1                weighted:queues:180:2
    channels:subbands:52:4:2
"""
"""Each group goes through the sets, so that a run which ends early has some of each."""

_OPEN = """
    meshes:mesh:400:1               meshes:mesh:500:1               meshes:spread:150:1
    weighted:weighted:400:1         weighted:weighted-pairs:400:1
    shadowed:shadowed:225:1         shadowed:shadowed:300:1
    graphs:graph:800:1              graphs:graph:1200:1
    sum-rates:d2d:250:1             sum-rates:d2d:300:1
    powers:d2d:50:1                 powers:d2d:100:1                powers:gaussian:80:1
    channels:mesh:200:3:1           channels:d2d:150:4:1            channels:subbands:100:4:1
    frames:mesh:150:1               frames:mesh:180:1               frames:mesh:200:1
    cells:sites:60:900:1            cells:sites:80:800:1
"""

CANDIDATES = {"easy": _PAPER + _EASY.split(), "hard": _HARD.split(), "open": _OPEN.split()}
