"""Draw the picture at the top of the README."""

from pathlib import Path

import common

import cutsolver
from cutsolver.studies.reports import figures

if __name__ == "__main__":
    mesh = common.mesh(100, 1)
    axes = cutsolver.plot(mesh, cutsolver.solve(mesh), figures.new_axes(5.6, 5.8))
    figures.save(axes, Path(__file__).parents[1] / "docs" / "mesh.png")
