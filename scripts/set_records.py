"""Add entries to the benchmark library, and set or improve their records.

Each entry is solved on one thread. Its record keeps the better of the old and the new solution, and
of the two bounds. An entry that exists is never made again, so its network stays the same for ever.

Several processes may run at once. Each passes over an entry that another is solving, so the same
command with --new, started once for each core, shares out the work.
"""

import argparse
import sys

from records import store
from records.recipes import Recipe
from records.solving import solve

import cutsolver
from cutsolver.io.library import shipped
from cutsolver.io.library.sets import SETS
from cutsolver.studies.library.records import Record
from cutsolver.studies.reports.markup import figure


def recipes_of(target: str) -> list[Recipe]:
    """Those of a set, of an entry, or the one that the text itself is."""
    if target in SETS or target in shipped.index():
        return [Recipe.of(network.recipe) for network in shipped.named(target)]
    return [Recipe.of(target)]


def run_entry(recipe: Recipe, time_limit: float, only_new: bool) -> str:
    """Make the entry if need be, solve it, and save its record. Returns what has happened."""
    with store.claim(recipe.name) as is_ours:
        if not is_ours:
            return "another process has it"
        network = shipped.index().get(recipe.name)
        if network is None:
            network, content = recipe.make()
        elif network.set != recipe.set:
            raise cutsolver.InputError(f"the set {network.set} already has this name")
        elif only_new:
            return "it has a record"
        else:
            content = network.content()
        run = solve(network, content, time_limit)
        record = store.save(network, content, run)
    seconds = run.bound_by["seconds"]
    return f"{record.difficulty} {_bounds(record)}; this run gave {_bounds(run)} in {seconds} s"


def _bounds(record: Record) -> str:
    return f"[{figure(record.lower_bound)}, {figure(record.upper_bound)}]"


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("targets", nargs="*", help="entries, sets, or recipes SET:FAMILY:SIZE...:SEED")
    add("--time-limit", type=float, default=60, metavar="S", help="for each entry (default: 60)")
    add("--new", action="store_true", help="pass over the entries that have a record")
    add("--drop", action="store_true", help="remove the entries; only those that no release has")
    add("--page", action="store_true", help="write docs/records.md, as every change does too")
    return parser


def main(arguments: list[str] | None = None) -> int:
    parser = _parser()
    options = parser.parse_args(arguments)
    if not options.targets and not options.page:
        parser.error("name an entry, a set or a recipe, or give --page")
    recipes = [recipe for target in options.targets for recipe in recipes_of(target)]
    if options.page:
        with store.changing():
            print("wrote the page of the records")

    status = 0
    for recipe in recipes:
        try:
            if options.drop:
                store.drop(*shipped.named(recipe.name))
                outcome = "dropped"
            else:
                outcome = run_entry(recipe, options.time_limit, options.new)
        except (cutsolver.InputError, cutsolver.SolverError) as error:
            outcome = f"FAILED: {error}"
            status = 1
        print(f"{recipe.name}: {outcome}", flush=True)
    return status


if __name__ == "__main__":
    sys.exit(main())
