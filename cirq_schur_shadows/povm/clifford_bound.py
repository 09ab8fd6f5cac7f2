"""A variance bound for a whole register under the compiled Clifford twirls.

Let O be traceless, with B = tr O², and let p = tr ρ². A Clifford is a 3-design, so one copy has the
Haar measure's variance. Two copies need the fourth moment, which has six terms beside the
permutations (Zhu, Kueng, Grassl and Gross, arXiv:1609.08172). The outcomes (2) and (1, 1) give
their parts of the second moment with factors (d+2)/(d+4) and (d+1)/(d+2). With 1 for both,

    8·E[x²] ≤ (3 − p)·B + 8·tr ρO² + 4·(tr ρO)² + 3·q₀ − q₁ + 4·q₂.

Each q is a mean over the Pauli strings P, times d, where r = tr ρP and o = tr OP:

    q₀ of r²·o²,        q₁ of tr(ρPρP)·o²,        q₂ of r·o·tr(ρPOP).

Now tr(ρPρP) ≥ r² + p − 1, so q₁ ≥ q₀ − (1 − p)·B. Cauchy–Schwarz gives q₂ ≤ q₀ and q₂ ≤ ‖O‖·√B.
The Haar-random gate on any one qubit of P brings the mean of q₀ down from B to at most 3B/5.
"""

from __future__ import annotations

import math


def clifford_variance_bound(copies: int, rank: int, frobenius_squared: float) -> float:
    """Bound one shot's variance, after Haar-random one-qubit gates and a uniform Clifford.

    Args:
        copies: 1 or 2. With 2, the bound is for the orthogonal estimator.
        rank: An upper bound on the state's rank.
        frobenius_squared: tr O², for a traceless O with eigenvalues in [-1, 1].

    Raises:
        ValueError: For more copies, where a Clifford twirl is biased.
    """
    b = frobenius_squared
    if copies == 1:
        return b + 2 * min(1, b)
    if copies == 2:
        return (13 / 20 - 1 / (4 * rank)) * b + min(1, b) + min(3 * b / 5, math.sqrt(b)) / 2
    raise ValueError(f"A Clifford twirl serves one or two copies per shot, but got {copies}.")
