"""The options of one run."""

from __future__ import annotations

import concurrent.futures
from dataclasses import dataclass

from cirq_schur_shadows._checks import whole_number
from cirq_schur_shadows._progress import Progress
from cirq_schur_shadows.storage.files import PathLike


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """The arguments of `ShadowCollector.collect`, checked. None stands for a default."""

    shots: int
    shots_per_setting: int | None
    shots_per_job: int | None
    checkpoint: PathLike | None
    progress: Progress
    executor: concurrent.futures.Executor | None

    def __post_init__(self) -> None:
        for name in ("shots", "shots_per_setting", "shots_per_job"):
            if name == "shots" or getattr(self, name) is not None:
                object.__setattr__(self, name, whole_number(getattr(self, name), name))
