"""Run the grid: python -m benchmarks.coverage_grid [patterns that a cell's name must match]."""

import argparse
import concurrent.futures
import itertools
import math
import re
import time

from benchmarks.coverage_grid import grid


def _measured(cells, runs, settle):
    """Print each cell as it is done. All are of one way and state, so they share any pool."""
    start, tallies = time.process_time(), []
    for _, sharing in itertools.groupby(cells, lambda cell: cell[:-1]):
        for tally in grid.measure(list(sharing), runs, settle):
            print(f"{tally}  ({tally.seconds:.1f} s)", flush=True)
            tallies.append(tally)
    return tallies, time.process_time() - start


def _report(title, tallies, badness, limit):
    ranked = sorted(tallies, key=badness, reverse=True)
    beyond = sum(badness(tally) > limit for tally in ranked)
    print(f"\n{title}: {beyond} of {len(ranked)} cells miss the target. The worst:")
    print(*ranked[: max(beyond, 5)], sep="\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--all", action="store_true", help="every valid cell, not just a cover")
    parser.add_argument("--quick", action="store_true", help="give borderline cells no more runs")
    given = parser.parse_args()
    cells = sorted(grid.valid_cells()) if given.all else grid.covering_cells()
    cells = [cell for cell in cells if all(re.search(word, str(cell)) for word in given.words)]
    groups = [list(group) for _, group in itertools.groupby(cells, lambda cell: cell[:2])]
    with concurrent.futures.ProcessPoolExecutor(given.workers) as workers:
        jobs = [workers.submit(_measured, group, given.runs, not given.quick) for group in groups]
    results = [job.result() for job in jobs]
    tallies = [tally for found, _ in results for tally in found]
    plenty = [tally for tally in tallies if tally.cell.amount == "plenty"]
    spread, (low, high) = [t for t in plenty if not math.isnan(t.ratio)], grid.RATIOS
    _report("Silent misses", tallies, lambda t: t.silent, grid.MAX_SILENT)
    _report("Warnings with plenty of shots", plenty, lambda t: t.warned, grid.MAX_WARNED)
    _report("Error bar over spread", spread, lambda t: max(low / t.ratio, t.ratio / high), 1)
    print(f"\n{len(tallies)} cells in {sum(seconds for _, seconds in results):.0f} s of CPU time.")


if __name__ == "__main__":
    main()
