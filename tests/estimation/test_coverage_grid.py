"""A quick slice of the coverage grid."""

import pytest
from scipy import stats

from benchmarks.coverage_grid import grid
from tests import references as ref

RUNS = 100


def test_the_cells_cover_every_valid_pair_of_levels():
    covered, valid = (
        set().union(*(cell.pairs() for cell in cells))
        for cells in (grid.covering_cells(), grid.valid_cells())
    )
    assert covered == valid


@pytest.mark.parametrize(
    ("shadows", "kinds"),
    [
        (("imported", "stabilizer", "few", "many per setting"), ("sum of estimates", "purity")),
        (("blocks, 2 copies", "nearly pure", "barely", "one per setting"), ("entropy", "square")),
        (("blocks, 1 copy", "generic", "plenty", "one per setting"), ("long string", "ratio")),
        (("whole, 1 copy", "pure", "barely", "one per setting"), ("fidelity", "entropy")),
    ],
)
def test_cells_meet_their_targets(shadows, kinds):
    for tally in grid.measure([grid.Cell(*shadows, kind) for kind in kinds], RUNS, settle=False):
        assert stats.binom.sf(round(tally.silent * RUNS) - 1, RUNS, 0.05) > ref.P_VALUE, tally
        if tally.cell.amount == "plenty":
            assert tally.warned <= grid.MAX_WARNED and 0.7 < tally.ratio < 1.4, tally
