"""What the samplers share that put each copy in one of the pure states of a mixture."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.measurements.base import Measurement
from cirq_schur_shadows.records.law import Law
from cirq_schur_shadows.records.source import Drawing, new_source
from cirq_schur_shadows.simulation.chunks import Chunk
from cirq_schur_shadows.simulation.sampling.base import Sampler
from cirq_schur_shadows.simulation.states.state import State
from cirq_schur_shadows.simulation.states.trajectories import Trajectories

# A chunk evolves trajectories of about this many amplitudes in all, or those of one label.
_CHUNK_AMPLITUDES = 2**22


@dataclass(frozen=True, eq=False)
class MixtureSampler(Sampler):
    """Each copy starts in an eigenvector of the state, or in a trajectory.

    Attributes:
        shots_per_setting: How many shots in a row are measured in the same random bases.
        reuse: How many shots in a row share their trajectories.
    """

    state: State | Trajectories
    measurement: Measurement
    shots_per_setting: int = 1
    reuse: int = 1

    @property
    def _label_shots(self) -> int:
        """The shots with one label. They make up whole settings, and share nothing with others."""
        return max(1, self.reuse // self.shots_per_setting) * self.shots_per_setting

    def _whole_labels(self, shots: int) -> int:
        """Return a size for the chunks, of about this many shots or fewer."""
        if isinstance(self.state, Trajectories):
            evolved = self.measurement.copies * min(self.state.jump_chance, 1 / self.reuse)
            shots = min(shots, int(_CHUNK_AMPLITUDES / max(evolved * self.state.width, 1)))
        return max(1, shots // self._label_shots) * self._label_shots

    def _starts(self, rng: np.random.Generator, shots: int) -> tuple[Array, Array]:
        """Return pure states as rows, and the row of each shot and copy."""
        state, copies = self.state, self.measurement.copies
        if isinstance(state, State):
            starts = rng.choice(len(state.spectrum), (shots, copies), p=state.spectrum)
            return state.eigenvectors, starts
        label, place = np.divmod(np.arange(shots), self._label_shots)
        return state.draw(rng, label * self._label_shots + place // self.reuse, copies)

    def _law(self, chunk: Chunk, method: str, measured: Measurement) -> Law:
        """Return the law of a chunk's shots. `method` names the sampler of an exact state."""
        drawing = Drawing()
        if isinstance(self.state, Trajectories):
            method = "trajectories"
            if self.reuse > 1:
                bases = self._label_shots // self.shots_per_setting
                reused = round(self.state.jump_chance, 9)
                drawing = Drawing(repetitions=False, bases=bases, reused=reused)
        source = new_source(method, measured, drawing=drawing)
        return Law.of(source, chunk.labels(self._label_shots))

    @property
    def request(self) -> tuple[object, ...]:
        axes = list(map(list, self.measurement.blocks))
        request = self.state.fingerprint, self.measurement.copies, axes, self.shots_per_setting
        return request if isinstance(self.state, State) else (*request, self.reuse)
