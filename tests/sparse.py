"""A simulator that keeps only the basis states in use, for circuits with many work qubits."""

import itertools
import math

import cirq
import numpy as np

_ZERO = 1e-13
_UNITARIES = {}


def _unitary(gate):
    # Cirq calls gates equal that differ by a global phase, so this goes by identity.
    if id(gate) not in _UNITARIES:
        _UNITARIES[id(gate)] = gate, cirq.unitary(gate)
    return _UNITARIES[id(gate)][1]


def _fused(operations, limit=16):
    """Yield runs of gates on few qids, and each measurement or reset alone, in a valid order."""
    open_runs = {}
    for operation in operations:
        runs = list({id(r): r for q in operation.qubits if (r := open_runs.get(q))}.values())
        qids = {q for run in runs for q in run[0]}.union(operation.qubits)
        alone = isinstance(operation.gate, cirq.MeasurementGate | cirq.ResetChannel)
        if alone or math.prod(q.dimension for q in qids) > limit:
            for run in runs:
                yield run[1]
                open_runs.update(dict.fromkeys(run[0]))
            runs, qids = [], set(operation.qubits)
        if alone or not qids:
            yield [operation]
        else:
            joined = qids, [*(step for run in runs for step in run[1]), operation]
            open_runs.update(dict.fromkeys(qids, joined))
    yield from {id(run): run[1] for run in open_runs.values() if run}.values()


def _product(operations, qids):
    shape = [qid.dimension for qid in qids]
    tensor = np.eye(math.prod(shape), dtype=complex).reshape(*shape, -1)
    for operation in operations:
        axes = [qids.index(qid) for qid in operation.qubits]
        axes += [axis for axis in range(tensor.ndim) if axis not in axes]
        moved, matrix = tensor.transpose(axes), _unitary(operation.gate)
        moved = (matrix @ moved.reshape(len(matrix), -1)).reshape(moved.shape)
        tensor = moved.transpose(np.argsort(axes))
    return tensor.reshape(-1, tensor.shape[-1])


class SparseState:
    """Several states at once: a row of digits per basis state, and a column of amplitudes each.

    A measurement copies its qids' digits to new columns, so every branch is kept.
    """

    def __init__(self, qids, columns):
        self.places = {qid: place for place, qid in enumerate(qids)}
        self.keys = {}
        used = np.abs(columns).max(axis=1) > 0
        strings = itertools.product(*(range(qid.dimension) for qid in qids))
        self.digits = np.array(list(strings), np.uint8)[used]
        self.amplitudes = np.array(columns, complex)[used]

    @classmethod
    def of_numbers(cls, registers, amplitudes):
        """Return the state {numbers: amplitude}, with a number in each little-endian register."""
        state = cls((), np.ones((1, 1)))
        state.places = {qubit: n for n, qubit in enumerate(itertools.chain(*registers))}
        bits = [
            [number >> bit & 1 for r, number in zip(registers, case) for bit in range(len(r))]
            for case in amplitudes
        ]
        state.digits = np.array(bits, np.uint8)
        state.amplitudes = np.array(list(amplitudes.values()), complex)[:, None]
        return state

    def numbers(self, registers):
        """Return the state as `of_numbers` takes it. All other qubits must be in |0⟩."""
        places = [[self.places[qubit] for qubit in register] for register in registers]
        assert not np.delete(self.digits, list(itertools.chain(*places)), axis=1).any()
        return {
            tuple(int(row[own] @ 2 ** np.arange(len(own))) for own in places): amplitude
            for row, (amplitude,) in zip(self.digits, self.amplitudes)
        }

    def run(self, operations):
        for run in _fused(operations):
            qids, gate = list(dict.fromkeys(q for step in run for q in step.qubits)), run[0].gate
            places = [self._place(qid) for qid in qids]
            if isinstance(gate, cirq.MeasurementGate):
                self.keys[gate.key] = self._copy(places)
            elif isinstance(gate, cirq.ResetChannel):
                self._copy(places)
                self.digits[:, places] = 0
            else:
                self._apply(_product(run, qids), places, cirq.qid_shape(qids))
        return self

    def vectors(self, qids):
        """Return the amplitudes on `qids`, with everything else in |0⟩."""
        places = [self._place(qid) for qid in qids]
        shape = [qid.dimension for qid in qids]
        clean = ~np.delete(self.digits, places, axis=1).any(axis=1)
        dense = np.zeros((np.prod(shape), self.amplitudes.shape[1]), complex)
        dense[np.ravel_multi_index(self.digits[clean][:, places].T, shape)] = self.amplitudes[clean]
        return dense

    def records(self):
        """Return each branch's measurements, as a result holds those of its shots."""
        return {key: self.digits[:, None, places] for key, places in self.keys.items()}

    def _place(self, qid):
        if qid not in self.places:
            self.places[qid] = self.digits.shape[1]
            self.digits = np.pad(self.digits, ((0, 0), (0, 1)))
        return self.places[qid]

    def _copy(self, places):
        start = self.digits.shape[1]
        self.digits = np.hstack([self.digits, self.digits[:, places]])
        return list(range(start, self.digits.shape[1]))

    def _apply(self, matrix, places, shape):
        if not places:
            self.amplitudes *= matrix.item()
            return
        local = np.ravel_multi_index(self.digits[:, places].T, shape)
        reached = np.abs(matrix) > _ZERO
        if reached.sum() == len(matrix):
            old, local = local, reached.argmax(axis=0)[local]
            self.amplitudes *= matrix[local, old][:, None]
        else:
            self.digits[:, places] = 0
            tags = np.random.PCG64(0).random_raw(self.digits.shape[1])
            _, first, group = np.unique(self.digits @ tags, return_index=True, return_inverse=True)
            blocks = np.zeros((len(matrix), len(first), self.amplitudes.shape[1]), complex)
            blocks[local, group] = self.amplitudes
            blocks = np.tensordot(matrix, blocks, 1)
            local, group = np.nonzero((np.abs(blocks) > _ZERO).any(axis=2))
            self.digits, self.amplitudes = self.digits[first[group]], blocks[local, group]
        self.digits[:, places] = np.column_stack(np.unravel_index(local, shape))


class BranchSampler(cirq.Sampler):
    """Samples a circuit that measures on the way, many times quicker than `cirq.Simulator`.

    All branches of the part after the last symbol are followed once. Each point of a sweep then
    needs only the density matrix before that part.
    """

    def __init__(self, seed=None):
        self._rng, self._tails = np.random.default_rng(seed), []

    def run_sweep(self, program, params, repetitions=1):
        cut = 1 + max(n for n, moment in enumerate(program) if cirq.is_parameterized(moment))
        gates = program[:cut].all_operations()
        head = cirq.Circuit(each for each in gates if not isinstance(each.gate, cirq.IdentityGate))
        tail = program[cut:]
        kept = sorted(head.all_qubits() & tail.all_qubits())
        order = kept + sorted(head.all_qubits() - set(kept))
        amplitudes, records = self._branches(tail, kept)
        simulator, size, results = cirq.DensityMatrixSimulator(), amplitudes.shape[1], []
        for point in cirq.to_resolvers(params):
            rho = simulator.simulate(head, point, order).final_density_matrix
            rho = np.einsum("aebe->ab", rho.reshape(size, len(rho) // size, size, -1))
            chances = np.vecdot(amplitudes, amplitudes @ rho).real.clip(0)
            drawn = self._rng.choice(len(chances), repetitions, p=chances / chances.sum())
            shots = {key: digits[drawn] for key, digits in records.items()}
            results.append(cirq.ResultDict(params=point, records=shots))
        return results

    def _branches(self, tail, qids):
        if not self._tails or self._tails[0] != tail:
            state = SparseState(qids, np.eye(np.prod(cirq.qid_shape(qids))))
            state.run(tail.all_operations())
            self._tails = [tail, state.amplitudes, state.records()]
        return self._tails[1:]
