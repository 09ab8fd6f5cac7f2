"""The protocol built from its gates in your own circuit, and the paper's estimator by hand."""

import cirq
import numpy as np

import cirq_schur_shadows as css


def main(copies=3, shots=5000):
    data, environment = (cirq.NamedQubit.range(copies, prefix=name) for name in ("copy", "env"))
    circuit = cirq.Circuit(
        (cirq.rx(-np.pi / 2)(q), cirq.ry(0.8)(e), cirq.CZ(q, e)) for q, e in zip(data, environment)
    )

    measure = css.SchurMeasurementGate(2, copies)
    partition_bits = cirq.NamedQubit.range(len(measure.registers["partition"]), prefix="lambda")
    labels = partition_bits + cirq.NamedQubit.range(len(measure.registers["j"]), prefix="j")
    circuit += [measure.on(*data, *labels), css.BasisSwapGate(2, copies).on(*data, *labels)]

    # Each partition has its own POVM, controlled on the λ register. They share their ancillas.
    povms = {partition: css.RowSymmetricPOVMGate(2, partition) for partition in measure.partitions}
    width = max(len(povm.registers["ancillas"]) for povm in povms.values())
    wires = data + cirq.NamedQubit.range(width, prefix="povm")
    for index, povm in enumerate(povms.values()):
        value = cirq.big_endian_int_to_bits(index, bit_count=len(partition_bits))
        operation = povm.on(*wires[: cirq.num_qubits(povm)])
        circuit += operation.controlled_by(*partition_bits, control_values=value)
    circuit += [cirq.measure(labels, key="labels"), cirq.measure(wires, key="povm")]
    print(circuit)

    records = cirq.Simulator(seed=1).run(circuit, repetitions=shots).records
    values = []
    for (label_bits,), (digits,) in zip(records["labels"], records["povm"]):
        partition, _ = measure.read(label_bits)
        vectors = povms[partition].read(digits[: cirq.num_qubits(povms[partition])])
        total = sum((2 + row) * np.outer(v, v.conj()) for row, v in zip(partition, vectors))
        estimate = (total - len(partition) * np.eye(2)) / copies
        values.append(np.trace(cirq.unitary(cirq.Y) @ estimate).real)

    result = css.Estimate(np.mean(values), np.std(values, ddof=1) / np.sqrt(shots))
    print(f"Y: {result} (exact {np.cos(0.8):.3f})")
    return [(result, np.cos(0.8))]


if __name__ == "__main__":
    main()
