"""How often a 95% interval holds the truth, over 2,000 runs each.

Usage: coverage.py [plain] [rare] [merges] [distilled] [functions] [blocks]
"""

import sys
import warnings

import cirq
import numpy as np
from common import expectations, mixture

import cirq_schur_shadows as css

RUNS = 2000
QUBITS, PAIRS = cirq.LineQubit.range(4), mixture(16, (0.7, 0.3))
STATE, TOP = css.PreparedState(PAIRS), PAIRS[0][1]
STRINGS = [cirq.DensePauliString("XYZZ"[:size]).on(*QUBITS[:size]) for size in range(1, 5)]
TRUTHS = expectations(PAIRS, STRINGS, QUBITS)

# What to ask a shadow, and the true answer.
PLAIN = {
    "Pauli": (lambda shadow: shadow.estimate(STRINGS[3]), TRUTHS[3]),
    "fidelity": (lambda shadow: shadow.fidelity(TOP), 0.7),
    "fidelity in 3 groups": (lambda shadow: shadow.fidelity(TOP, groups=3), 0.7),
    "purity": (css.Shadow.purity, 0.58),
}


def report(title, state, sizes, questions, **options):
    """Print the coverage of each question, on merges of runs with these (copies, shots)."""
    hits, unknown = [], []
    for seed in range(RUNS):
        shadow = sum(css.simulate_shadow(state, *size, seed=seed, **options) for size in sizes)
        low, high = css.Estimates(ask(shadow) for ask, _ in questions.values()).intervals().T
        truths = np.array([truth for _, truth in questions.values()])
        hits.append((low <= truths) & (truths <= high))
        unknown.append(np.isinf(low))
    shares = (
        f"{name} {hit:.1%}" + f" ({lost:.1%} unknown)" * bool(lost)
        for name, hit, lost in zip(questions, np.mean(hits, 0), np.mean(unknown, 0))
    )
    print(f"{title} {sizes}: {', '.join(shares)}", flush=True)


def plain():
    for copies in (1, 2, 50):
        for shots in (3, 10, 100):
            report("plain", STATE, [(copies, shots)], PLAIN)


def rare():
    for shots in (100, 300):
        questions = {"purity": (css.Shadow.purity, 0.99**2 + 0.01**2)}
        report("diag(0.99, 0.01)", np.diag([0.99, 0.01]), [(2, shots)], questions)


def merges():
    for sizes in ([(1, 100), (2, 100)], [(1, 1000), (50, 10)]):
        report("merged, with one seed", STATE, sizes, PLAIN)


def distilled():
    for copies, power in ((2, 2), (10, 2), (10, 3), (50, 4)):
        weights = np.array([0.7, 0.3]) ** power / (0.7**power + 0.3**power)
        (truth,) = expectations(list(zip(weights, (v for _, v in PAIRS))), STRINGS[3:], QUBITS)
        projector = np.outer(TOP, TOP.conj())
        questions = {
            "Pauli": (lambda shadow, p=power: shadow.distilled(STRINGS[3], p), truth),
            "fidelity": (lambda shadow, p=power, o=projector: shadow.distilled(o, p), weights[0]),
        }
        report(f"distilled to power {power}", STATE, [(copies, 60)], questions)


def von_neumann(rho):
    values = np.linalg.eigvalsh(rho).clip(min=1e-300)
    return -values @ np.log(values)


def functions():
    for spectrum in ((0.7, 0.3), (0.9, 0.1), (1, 0)):
        rho = np.diag(spectrum)
        questions = {"entropy": (lambda s: s.estimate_function(von_neumann), von_neumann(rho))}
        for shots in (60, 600):
            report(f"a qubit with {spectrum}", rho, [(2, shots)], questions)


def blocks():
    questions = {
        f"weight {len(string)}": (lambda shadow, s=string: shadow.estimate(s), truth)
        for string, truth in zip(STRINGS, TRUTHS)
    }
    questions["purity"] = PLAIN["purity"]
    for copies in (1, 2):
        for shots in (100, 1000):
            report("blocks", STATE, [(copies, shots)], questions, blocks=1)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    parts = {part.__name__: part for part in (plain, rare, merges, distilled, functions, blocks)}
    for name in sys.argv[1:] or parts:
        parts[name]()
