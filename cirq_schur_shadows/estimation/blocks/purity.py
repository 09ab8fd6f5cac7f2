"""tr ρ² and tr(Oρ²) of many blocks, with no matrix of them all.

Two copies give the eigenvalue s_b of each block's swap, and

    tr ρ_A² = E[∏_(b in A) s_b],        tr(O_b ρ²) = E[x_b · ∏_(all b) s_b].

Single copies need pairs of shots. Those of different settings give tr(ρ̂ρ̂′) (Huang, Kueng and
Preskill, arXiv:2002.08953). Those of one setting give ∏ ((D + 1)·[equal outcomes] − 1), over the
blocks (Brydges et al., arXiv:1806.05747).
"""

from __future__ import annotations

import functools
import math
from collections.abc import Hashable, Sequence

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import SizeError
from cirq_schur_shadows.estimation.blocks import histograms, pairs
from cirq_schur_shadows.estimation.blocks.part import TAIL, Part
from cirq_schur_shadows.estimation.blocks.pieces import Column, ProductPiece
from cirq_schur_shadows.estimation.blocks.sites import Site
from cirq_schur_shadows.estimation.blocks.tensors import Lookup, product_values
from cirq_schur_shadows.estimation.entropy import moment_limits
from cirq_schur_shadows.estimation.whole.pairs import (
    against_other_settings,
    require_pairs,
    with_second_order,
)
from cirq_schur_shadows.records.calibration import SIGN, SIGNED_GAIN
from cirq_schur_shadows.statistics.averaging import Counted
from cirq_schur_shadows.statistics.estimate import Estimate, estimate_of
from cirq_schur_shadows.statistics.skewed import SkewedEstimate
from cirq_schur_shadows.statistics.uncertainty import ENOUGH, FEW_SETTINGS, Signal, Uncertainty

# Pairing may take this many multiplications, which is about a minute.
_MAX_PAIRING_COST = 1e12
MAX_PAIRED_QUBITS = 100
# Choices by size assume a state with this share of a pure product state's first-order variance.
_TYPICAL_SIGNAL = 0.25
# A pure product state's squared skewness per setting is about the square of `_first_order`. Below
# this many times as many settings, the interval needs this reach to cover that state's purity.
_SYMMETRIC, _FAR_REACH = 10, 3.0
# With fewer, even one or two qubits miss their best basis too often.
_FEWEST_SETTINGS = 28


def has_signs(part: Part, sites: Sequence[Site]) -> bool:
    """Say whether the partitions give the purity of these sites."""
    corrected = (row[s.block].corrects_partitions for row in part.corrections for s in sites)
    return part.copies == 2 and all(site.is_whole for site in sites) and all(corrected)


def _sign(site: Site) -> Column:
    return Column(site, 0.0, np.ones(len(site.outcomes)), SIGN)


def _product(part: Part, columns: Sequence[Column]) -> Array:
    return product_values(part.lookups(columns))


def _key(sites: Sequence[Site]) -> Hashable:
    return "purity", *(site.axes for site in sites)


def from_signs(part: Part, sites: Sequence[Site]) -> Estimate:
    """Return the purity of whole blocks, from two copies."""
    columns = [_sign(site) for site in sites]
    values, extra = _product(part, columns), None
    if part.calibrated:
        extra = part.calibration_error(part.product_slopes(columns, values))
    return part.averaging.estimate(
        values,
        "",
        about=_key(sites),
        bounds=(-1.0, 1.0),
        limits=moment_limits(math.prod(site.size for site in sites), 2),
        extra=extra,
        recompute=functools.partial(_product, part, columns),
    )


def signed_sum(
    part: Part, sites: Sequence[Site], pieces: Sequence[ProductPiece | float]
) -> Estimate:
    """Return tr(Oρ²) from two copies of all blocks, if each piece of O lies within one."""
    signs = [_sign(site) for site in sites]
    product = product_values(part.lookups(signs))
    values, slopes = np.zeros(len(product)), np.zeros(part.weights.shape)
    offset = sum(piece for piece in pieces if isinstance(piece, float))
    for piece in pieces:
        if isinstance(piece, ProductPiece):
            (factor,) = piece.factors
            offset += piece.coefficient * factor.offset
            site, signal = factor.column.site, piece.coefficient * factor.column.signal
            signed = Column(site, 0.0, signal, SIGNED_GAIN)
            own = product * part.lookup(signed).at() / part.lookup(signs[site.block]).at()
            values += own
            if part.calibrated:
                others = [sign for sign in signs if sign.site.block != site.block]
                slopes += part.product_slopes([signed, *others], own)
    values += offset * product
    error = part.averaging.error(values, "signed")
    if part.calibrated:
        error += part.calibration_error(slopes + part.product_slopes(signs, offset * product))
    return estimate_of(float(values @ part.averaging.weights), error, "")


def _first_order(part: Part, sites: Sequence[Site]) -> float:
    """Return about the mean square of tr(ρ̂ρ), for a pure product state."""
    spreads = part.spreads(sites)
    return math.prod(site.overlap_moment(spread) for site, spread in zip(sites, spreads))


def _second_order(part: Part, sites: Sequence[Site]) -> float:
    """Return about the mean square of tr(ρ̂ρ̂′), for two settings."""
    return math.prod(
        (1 + (site.size**2 - 1) * spread**2) / site.size**2
        for site, spread in zip(sites, part.spreads(sites))
    )


def variance_across(part: Part, sites: Sequence[Site], signal: float = _TYPICAL_SIGNAL) -> float:
    """Return about the variance of a purity from pairs of different settings."""
    first, settings, shots = _first_order(part, sites), part.setting_count, part.shot_count
    second = _second_order(part, sites)
    if part.copies == 2:
        return 4 * signal * first / part.independent_count + 4 * second / shots**2
    linear = max(first - 1, 0) / settings + 1 / shots
    return 4 * signal * linear + 2 * (signal * first) ** 2 / settings**2 + 2 * second / shots**2


def _kernel_columns(sites: Sequence[Site], within: bool) -> list[Column]:
    """Return columns whose inner products are the blocks' kernels."""
    columns = []
    for site in sites:
        state, scale = Column.of_state(site), site.size**-0.5
        signal = state.signal * scale / math.sqrt(site.size + 1 if within else 1)
        columns.append(Column(site, state.constant * scale, signal))
    return columns


def require_pairing(part: Part, sites: Sequence[Site]) -> None:
    """Refuse, before any work, to pair all shots where that cannot be done."""
    require_pairs(part.averaging, "A purity from single copies")
    shapes = [(site.size**2, len(site.outcomes)) for site in sites]
    qubits = sum(math.log2(site.size) for site in sites)
    if qubits > MAX_PAIRED_QUBITS or pairs.cost(shapes, len(part.record)) > _MAX_PAIRING_COST:
        raise SizeError(
            f"Pairing {len(part.record):,} single copies of {sum(len(s.axes) for s in sites)} qids "
            "is too large: its error grows exponentially with the qids, and its time as the square "
            "of the shots. Collect with copies=2, ask for fewer qids, or take a slice."
        )


def across_settings(part: Part, sites: Sequence[Site]) -> Estimate:
    """Return the purity from all pairs of single copies with different settings."""
    columns, averaging = _kernel_columns(sites, within=False), part.averaging
    partners = part.lookups(columns)

    def paired(lookups: Sequence[Lookup]) -> tuple[Array, float]:
        within = functools.partial(pairs.pair_sums, lookups, averaging.weights, partners=partners)
        return against_other_settings(within, averaging)

    counts, settings = None, averaging.setting_count
    if averaging.are_alike and histograms.fits([table.shape for table, _ in partners]):
        counts, values, noise = pairs.against_other_shots(partners)
        value = float(values @ counts) / settings
    else:
        values, noise = paired(partners)
        value = float(values @ averaging.weights)
    if settings == 2:
        return estimate_of(value, Uncertainty.unknown("it has only one pair of settings"), "")
    # With this factor, the error is that of the jackknife over settings.
    scaled = 2 * values * (settings - 1) / (settings - 2)
    influence: Array | Counted = scaled
    if counts is not None:
        influence = Counted(scaled, counts, functools.partial(_of_shots, scaled, partners))
    coincidences = part.shot_count**2 / 2 / _second_order(part, sites)
    error = _pairs_error(part, sites, value, influence, coincidences, 2)
    directions = math.prod(site.size**2 for site in sites) - 1
    error = with_second_order(averaging, error, 2 * noise**2 / directions)
    if part.calibrated:
        error += part.calibration_error(2 * part.slopes(columns, lambda own: paired(own)[0]))
    return _skewed(part, sites, value, error)


def _of_shots(values: Array, lookups: Sequence[Lookup]) -> Array:
    """Return each shot's entry of an array with one for each cell of the histogram."""
    return values.take(histograms.Histogram(*zip(*lookups)).cells)


def _bases(part: Part) -> Array:
    """Number each shot's basis. One label can stand for another basis in another circuit."""
    numbers: Array = part.averaging.settings * len(part.record.sources) + part.record.law.source
    return numbers


def sharing(part: Part, sites: Sequence[Site]) -> Array:
    """Return the shots that can be paired within their setting.

    That needs whole blocks, each measured in one random basis, and one state. A calibration holds
    only on average over the settings.
    """
    record = part.record
    usable = [s.drawing.repetitions and not (s.population or s.calibration) for s in record.sources]
    whole = all(site.is_whole for site in sites)
    few = sum(math.log2(site.size) for site in sites) <= MAX_PAIRED_QUBITS
    if not (whole and few and part.averaging.setting_count < len(record)):
        return np.zeros(0, np.int64)
    shots = np.flatnonzero(record.law.per_shot(usable))
    bases = _bases(part)[shots]
    chosen: Array = shots[np.bincount(bases)[bases] > 1]
    return chosen


def variance_within(part: Part, sites: Sequence[Site]) -> float:
    """Return about the variance of `within_settings`."""
    first, sizes = _first_order(part, sites), np.bincount(part.averaging.settings)
    second = math.prod(2.0 * site.size - 1 for site in sites)
    each = _TYPICAL_SIGNAL * (first - 1 + 4 * first / sizes) + 2 * second / (sizes * (sizes - 1))
    return float(part.setting_weights**2 @ each) if len(sizes) > 1 else math.inf


def within_settings(part: Part, sites: Sequence[Site]) -> Estimate:
    """Return the purity from the pairs within each setting, of shots that are all `sharing`."""
    lookups, bases = part.lookups(_kernel_columns(sites, within=True)), _bases(part)
    sums = pairs.pair_sums(lookups, np.ones(len(bases)), bases)
    sums -= product_values([Lookup((table**2).sum(axis=0), rows) for table, rows in lookups])
    partners, weights = np.bincount(bases)[bases] - 1, part.averaging.weights
    values = sums / partners
    value = float(values @ weights)
    coincidences = float(partners.sum()) / 2 / math.prod(2.0 * site.size - 1 for site in sites)
    error = _pairs_error(part, sites, value, values, coincidences, 1)
    # The variance of one pair's kernel, for random outcomes.
    noise = math.prod(site.size + 1 - 1 / site.size for site in sites)
    noise -= math.prod(site.size**-2.0 for site in sites)
    least = 2 * noise * float(weights**2 @ (1 / partners))
    return _skewed(part, sites, value, with_second_order(part.averaging, error, least))


def _skewed(part: Part, sites: Sequence[Site], value: float, error: Uncertainty) -> Estimate:
    """Few settings may lack the best basis, and then show only a part of the purity's spread."""
    if part.setting_count < _SYMMETRIC * _first_order(part, sites) ** 2:
        return SkewedEstimate.of(value, error, reach=_FAR_REACH)
    return SkewedEstimate.of(value, error)


def _pairs_error(
    part: Part,
    sites: Sequence[Site],
    value: float,
    influence: Array | Counted,
    coincidences: float,
    settings_per_pair: int,
) -> Uncertainty:
    """A purity rests on the few settings that suit the state, and on pairs whose outcomes agree.

    `coincidences` is about how many such pairs a pure state would give.
    """
    key, averaging = _key(sites), part.averaging
    error = averaging.error(influence, key, {key: Signal(1.0, coincidences)})
    needed = ENOUGH * settings_per_pair * _first_order(part, sites) ** TAIL
    if part.setting_count < max(needed, _FEWEST_SETTINGS):
        # The settings that were not drawn may hold as much of the purity as the others.
        error += Uncertainty.doubting(averaging.origin(key), abs(value), FEW_SETTINGS)
    return error
