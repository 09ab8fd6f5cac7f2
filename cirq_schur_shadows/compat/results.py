"""Decode results whose key has version 1. It names only the shape, the copies and the gates."""

from __future__ import annotations

import dataclasses
import functools
import re

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.collection.decoder import Decoder
from cirq_schur_shadows.collection.keys import SEGMENT
from cirq_schur_shadows.collection.labels import Tally
from cirq_schur_shadows.collection.program import Program, source_of
from cirq_schur_shadows.collection.schemes.base import Readout, Values
from cirq_schur_shadows.collection.schemes.choice import swap_test_of
from cirq_schur_shadows.collection.schemes.compiled import encoded_width
from cirq_schur_shadows.collection.schemes.staged import STAGES
from cirq_schur_shadows.compat.labels import SEED_SHOTS
from cirq_schur_shadows.compat.ziggurat import ZigguratStream
from cirq_schur_shadows.povm.continuous import redraw
from cirq_schur_shadows.povm.streams import digest, stable_labels
from cirq_schur_shadows.records.law import random_settings


class _Version1Decoder(Decoder):
    """Draws the noise as that release did: in the stored order, and seeded by the first shots."""

    def _salts(self, digits: Array, rng: np.random.Generator) -> Array:
        if len(digits) < SEED_SHOTS:
            return random_settings(rng, len(digits))
        return stable_labels(digest(digits[:SEED_SHOTS], self.key.segment), len(digits))

    def _readout(
        self, digits: Array, values: Values, tally: Tally, labels: Array, salts: Array
    ) -> Readout:
        draw = functools.partial(redraw, ZigguratStream(digest(digits, salts)), canonical=False)
        return Readout(digits, values, np.arange(len(digits)), draw)


def version_1_circuit(program: Program) -> str:
    """Return the name of the circuit that the first release used for this run, or ""."""
    request, twirled = program.experiment.request, program.scheme.twirled
    if request.groups is not None or swap_test_of(request.measurement):
        return ""
    if not request.compiled:
        return STAGES
    if (width := encoded_width(request.shape)) <= 2 and request.copies <= 2 and twirled:
        return "basis" if request.copies == 1 else "orbits"
    return "" if width > 1 else "spin" if twirled else "fixedspin"


def version_1_decoder(program: Program, text: str) -> Decoder | None:
    """Return the decoder for a key, or None if it is not one of version 1 for this experiment."""
    experiment, request, twirled = (
        program.experiment,
        program.experiment.request,
        program.scheme.twirled,
    )
    kind, shape = "qubits" if request.compiled else "qudits", "x".join(map(str, request.shape))
    start = f"schur1_{kind}_d{shape}_n{request.copies}_{'twirled' if twirled else 'fixed'}"
    match, name = re.fullmatch(start + SEGMENT, text), version_1_circuit(program)
    if not (match and name) or int(match["segments"] or 1) != experiment.segments:
        return None
    # The key names no qubits. So the source names none, and is taken to be laid out as here.
    scheme = request.build(name, twirled)
    key = dataclasses.replace(
        program.keys[int(match["segment"] or 1) - 1],
        circuit=name,
        measurement=experiment.place(scheme, by_cirq=True).fingerprint,
        sites=(),
    )
    source = source_of(key, scheme, experiment, {})
    return _Version1Decoder(key, text, scheme, experiment.system, source)
