"""The options of one run."""

from __future__ import annotations

from dataclasses import dataclass

from cirq_schur_shadows._progress import Progress
from cirq_schur_shadows.records.storage import PathLike


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """The arguments of `ShadowCollector.collect`. None stands for a default."""

    shots: int
    shots_per_setting: int | None
    shots_per_job: int | None
    checkpoint: PathLike | None
    progress: Progress
