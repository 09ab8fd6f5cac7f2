"""A state as the samplers need it: its eigenvalues and eigenvectors."""

from __future__ import annotations

import functools
import hashlib
from dataclasses import dataclass

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.inputs.system import System, axes_of, system_dimension
from cirq_schur_shadows.povm.continuous import complex_normals

_PROBE_DIMENSION = 2**12


@dataclass(frozen=True, eq=False)
class State:
    """Positive eigenvalues in descending order, and their eigenvectors, of shape (rank, d)."""

    system: System
    spectrum: Array
    eigenvectors: Array

    @classmethod
    def of(cls, system: System, values: Array, vectors: Array, rounding: float) -> State:
        """Sort the eigenvalues, and drop those that are `rounding`. `vectors` is used up.

        Each vector gets a standard phase, so that every form of a state gives the same shots,
        unless it has equal eigenvalues.
        """
        order = np.argsort(values, kind="stable")
        # Drop the smallest eigenvalues only while they are tiny, and their sum is rounding too.
        kept = order[(np.cumsum(values[order]) > rounding) | (values[order] > rounding)][::-1]
        vectors = np.ascontiguousarray(vectors[kept] if len(values) > 1 else vectors, np.complex128)
        vectors *= np.exp(-1j * np.angle(_overlaps(vectors, system, 0)))[:, None]
        spectrum = values[kept] / values[kept].sum()
        spectrum.flags.writeable = vectors.flags.writeable = False
        return cls(system, spectrum, vectors)

    @functools.cached_property
    def fingerprint(self) -> str:
        """A short hash of ρ, from a few of its expected values, with their rounding cut off."""
        weights = (abs(_overlaps(self.eigenvectors, self.system, seed)) ** 2 for seed in range(3))
        values = [f"{self.spectrum @ each:.7e}" for each in weights]
        text = repr((cirq.qid_shape(self.system), len(self.spectrum), values))
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def factor(self, qids: System) -> Array:
        """Return rows v for which Σ vv† is the state of `qids`."""
        axes = [1 + axis for axis in axes_of(qids, self.system)]
        rows = self.eigenvectors * np.sqrt(self.spectrum)[:, None]
        tensor = rows.reshape(-1, *cirq.qid_shape(self.system))
        return np.moveaxis(tensor, axes, range(-len(axes), 0)).reshape(-1, system_dimension(qids))


def _overlaps(vectors: Array, system: System, seed: int) -> Array:
    """Return each row's product with one fixed random vector, which is never formed whole."""
    rng, sizes = np.random.default_rng(seed), [1]
    for qid in system[::-1]:
        sizes += [1] * (sizes[-1] >= _PROBE_DIMENSION)
        sizes[-1] *= qid.dimension
    for size in sizes:
        vectors = vectors.reshape(-1, size) @ complex_normals(rng, size)
    return vectors
