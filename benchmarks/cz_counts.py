"""CZ gates in the measurement.

--chains also finds the longest chains that need no swap, and --run runs 16 copies on qsim.
"""

import contextlib
import sys

import cirq
import numpy as np
import qsimcirq
from common import verdict

import cirq_schur_shadows as css

TARGETS = {2: 4, 3: 10, 4: 45, 8: 3000, 16: 30_000}
REGISTER_TARGETS = {2: 20, 3: 110, 4: 190, 6: 390, 10: 1000}


def resources(shape, copies, **options):
    system = cirq.LineQid.for_qid_shape(shape)
    return css.ShadowCollector(cirq.Circuit(), copies, system=system, **options).resources()


def longest_chain(copies):
    """Return the longest GHZ chain that the search places on willow_pink with no swap."""
    for length in range(105 // (2 * copies - 1), 0, -1):
        qubits = cirq.LineQubit.range(length)
        ghz = cirq.Circuit(cirq.H(qubits[0]), map(cirq.CNOT, qubits, qubits[1:]))
        with contextlib.suppress(css.SizeError):
            found = css.ShadowCollector(ghz, copies, blocks=1, device="willow_pink").resources()
            print(f"  {length} qubits: {found.cz_count} CZ", flush=True)
            if found.cz_count == 4 * length * (copies - 1) + copies * (length - 1):
                return length


def run_sixteen():
    qubit, angles = cirq.LineQubit(0), np.linspace(0, 2.5, 16)
    population = [cirq.Circuit(cirq.rx(-angle)(qubit)) for angle in angles]
    collector = css.ShadowCollector(population, twirl=False, qubits_only=True)
    shadow = collector.collect(qsimcirq.QSimSimulator({"t": 2, "f": 4}, seed=1), 50_000)
    print(
        f"on qsim: Y {shadow.estimate(cirq.Y(qubit))}, exact {np.sin(angles).mean():.4f}; "
        f"impossible {shadow.impossible_rate:.2%}"
    )


if __name__ == "__main__":
    for copies, target in TARGETS.items():
        twirled = resources((2,), copies, qubits_only=True)
        fixed = resources((2,), copies, qubits_only=True, twirl=False)
        routed = resources((2,), copies, device="willow_pink")
        transform = css.QubitSchurTransform(cirq.LineQubit.range(copies)).circuit
        print(
            f"{copies} copies: twirled {twirled.cz_count} on {twirled.qubits} qubits; "
            f"fixed {fixed.cz_count}; on willow_pink {routed.cz_count} "
            f"{verdict(routed.cz_count <= target)}, depth {routed.depth}; transform alone "
            f"{sum(op.gate == cirq.CZ for op in transform.all_operations())}",
            flush=True,
        )
    for width, target in REGISTER_TARGETS.items():
        for copies in (1, 2):
            free = resources((2,) * width, copies, qubits_only=True)
            routed = resources((2,) * width, copies, device="willow_pink")
            print(
                f"{copies} copies of {width} qubits: {free.measurement_cz_count} "
                f"{verdict(free.measurement_cz_count <= target)}, or {free.cz_count} with the "
                f"twirl, on {free.qubits} qubits; on willow_pink {routed.cz_count}",
                flush=True,
            )
    for copies in (1, 2) if "--chains" in sys.argv else ():
        print(f"{copies} copies, one-qubit blocks: a chain of {longest_chain(copies)} has no swap")
    if "--run" in sys.argv:
        run_sixteen()
