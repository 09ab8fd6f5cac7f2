"""Choose cells that cover every valid pair of levels, and count what happens in them."""

import itertools
import math
import time
import warnings
from typing import NamedTuple

import numpy as np

import cirq_schur_shadows as css
from benchmarks.coverage_grid.kinds import KINDS
from benchmarks.coverage_grid.states import STATES, state_of
from benchmarks.coverage_grid.ways import AMOUNTS, POOL_SETTINGS, SHARING, WAYS

MAX_SILENT, MAX_WARNED, RATIOS = 0.08, 0.02, (0.8, 1.4)
# A borderline cell gets up to this many times the runs.
_MORE_RUNS = 4
_ROUNDING = 1e-6


class Cell(NamedTuple):
    way: str
    state: str
    amount: str
    sharing: str
    kind: str

    def __str__(self):
        return " | ".join(self)

    def pairs(self):
        return set(itertools.combinations(enumerate(self), 2))


class Tally(NamedTuple):
    """The shares of runs that missed silently and that warned, and error bar over true spread."""

    cell: Cell
    runs: int
    silent: float
    warned: float
    ratio: float
    seconds: float

    def __str__(self):
        shares = f"{self.silent:6.1%} silent {self.warned:6.1%} warned"
        return f"{shares}  ratio {self.ratio:5.2f}  {self.runs:5} runs  {self.cell}"


def valid_cells():
    cells = map(Cell._make, itertools.product(WAYS, STATES, AMOUNTS, SHARING, KINDS))
    return [
        cell
        for cell in cells
        if WAYS[cell.way].gives(cell.kind, KINDS[cell.kind])
        and (WAYS[cell.way].shares or SHARING[cell.sharing] == 1)
    ]


def covering_cells():
    """Pick cells greedily. Among equals, one wins whose shadows are made already."""
    pairs = {cell: cell.pairs() for cell in valid_cells()}
    order = list(pairs)
    order = [order[place] for place in np.random.default_rng(0).permutation(len(order))]
    missing, chosen, made = set().union(*pairs.values()), [], set()
    while missing:
        best = max(order, key=lambda cell: (len(pairs[cell] & missing), cell[:-1] in made))
        missing -= pairs[best]
        chosen.append(best)
        made.add(best[:-1])
    return sorted(chosen)


def _observed(kind, shadow, state):
    """Return the value, the error, the interval's ends, whether it warned, and the plain value."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = kind.ask(shadow, state) if shadow else None
        except ValueError:
            found = None
    if found is None:
        return math.nan, math.inf, -math.inf, math.inf, True, math.nan
    warned = any(each.category is css.UnresolvedWarning for each in caught)
    assert warned or found.resolved, found
    plain = _observed(KINDS[kind.plain], shadow, state)[0] if kind.plain else found.value
    return found.value, found.std_error, *found.interval(), warned, plain


def _tally(cell, rows, truth, stretch, seconds):
    values, errors, low, high, warned, plain = np.array(rows).T
    shifts = np.where(np.isfinite(plain), plain - truth, 0) * (stretch - 1)
    values, low, high = values + shifts, low + shifts, high + shifts
    missed = ~((low - _ROUNDING <= truth) & (truth <= high + _ROUNDING))
    finite = values[np.isfinite(values)]
    spread = math.sqrt(np.mean((finite - truth) ** 2)) if len(finite) else 0.0
    ratio = np.median(errors) / spread if spread > _ROUNDING else math.nan
    return Tally(cell, len(rows), np.mean(missed & (warned == 0)), warned.mean(), ratio, seconds)


def _is_borderline(tally):
    """Say whether a share is just short of its target, or may be past it by chance."""
    shares = [(tally.silent, MAX_SILENT)]
    shares += [(tally.warned, MAX_WARNED)] * (tally.cell.amount == "plenty")
    return any(
        -0.5 < (x - top) / math.sqrt(top * (1 - top) / tally.runs) < 2.5 for x, top in shares
    )


def measure(cells, runs, settle=True):
    """Return a `Tally` for each of some cells that differ only in their kind, and share shadows.

    Runs that are drawn from a pool are judged against the whole pool's estimate. They stray less
    from that than from the truth, so their distance is stretched by the finite-population factor.
    That factor holds for a mean, and not for the distance from a mean to its median.
    """
    name, state_name, amount, sharing, _ = cells[0]
    way, rows, tallies = WAYS[name], {cell: [] for cell in cells}, {}
    state, settings = state_of(state_name, way.qubits), way.settings[AMOUNTS.index(amount)]
    run = way.runs(state_name, way.qubits, settings, SHARING[sharing])
    pool, seconds = run(None), dict.fromkeys(cells, 0.0)
    stretch = (1 - settings / POOL_SETTINGS) ** -0.5 if pool else 1.0
    truths = {
        cell: _observed(kind, pool, state)[-1] if pool else kind.truth(state)
        for cell, kind in ((cell, KINDS[cell.kind]) for cell in cells)
    }
    for first in range(0, runs * (_MORE_RUNS if settle else 1), runs):
        for number in range(first, first + runs) if cells else ():
            shadow = _shadow(run, number)
            for cell in cells:
                start = time.process_time()
                rows[cell].append(_observed(KINDS[cell.kind], shadow, state))
                seconds[cell] += time.process_time() - start
        tallies |= {c: _tally(c, rows[c], truths[c], stretch, seconds[c]) for c in cells}
        cells = [cell for cell in cells if _is_borderline(tallies[cell])]
    return list(tallies.values())


def _shadow(run, number):
    """Return None if the run is refused, as a calibration from too few shots is."""
    with warnings.catch_warnings(action="ignore"):
        try:
            return run(number)
        except ValueError:
            return None
