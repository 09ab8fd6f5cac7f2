"""Rows of a table as single items, which NumPy sorts and compares far more quickly."""

from __future__ import annotations

import numpy as np

from cirq_schur_shadows._checks import Array


def as_items(table: Array) -> Array:
    """Return one item per row. The items sort by their bytes."""
    return np.ascontiguousarray(table).view(f"V{table.shape[1] * table.itemsize}").ravel()
