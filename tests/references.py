"""Slow, literal constructions from the paper, and helpers that sum over a circuit's outcomes."""

import functools
import itertools
import math

import cirq
import cirq_google
import numpy as np
from scipy import stats
from sympy.combinatorics import Permutation
from sympy.utilities.iterables import partitions as sympy_partitions

import cirq_schur_shadows as css

# No statistical test may fail by chance more often than a normal does at this many sigma.
SIGMAS = 4.5
P_VALUE = 2 * stats.norm.sf(SIGMAS)


def all_partitions(d, n):
    found = [
        tuple(sorted((size for size, count in p.items() for _ in range(count)), reverse=True))
        for p in sympy_partitions(n, m=d)
    ]
    return sorted(found, reverse=True)


def permutation_matrix(order, d):
    n = len(order)
    return np.eye(d**n).reshape((d,) * n + (-1,)).transpose(*order, n).reshape(d**n, -1)


def rows_of(partition):
    boxes = iter(range(sum(partition)))
    return [[next(boxes) for _ in range(length)] for length in partition]


def group_sum(blocks, d, signed):
    total = 0
    for images in itertools.product(*map(itertools.permutations, blocks)):
        order = np.empty(sum(map(len, blocks)), int)
        order[np.concatenate(blocks)] = np.concatenate(images)
        sign = Permutation(order.tolist()).signature() if signed else 1
        total = total + sign * permutation_matrix(order, d)
    return total


def young_symmetrizer(partition, d):
    rows = rows_of(partition)
    columns = [[row[c] for row in rows if c < len(row)] for c in range(partition[0])]
    return group_sum(rows, d, signed=False) @ group_sum(columns, d, signed=True)


def orthonormal_range(matrix):
    vectors, values, _ = np.linalg.svd(matrix, full_matrices=False)
    return vectors[:, values > 1e-9]


@functools.cache
def first_vectors(partition, d):
    """Algorithm 2: the vectors with j = 0, as columns, and their weights."""
    n = sum(partition)
    strings = itertools.product(range(d), repeat=n)
    weights = [tuple(np.bincount(string, minlength=d).tolist()) for string in strings]
    symmetrizer, columns, labels = young_symmetrizer(partition, d), [], []
    for weight in sorted(set(weights), reverse=True):
        basis = orthonormal_range(symmetrizer[:, [w == weight for w in weights]])
        columns.append(basis)
        labels += [weight] * basis.shape[1]
    return np.hstack(columns), labels


def complete_basis(first, d, n, targets=None):
    """Algorithm 1: return vectors[j][:, i], from the vectors with j = 0.

    The algorithm leaves the basis of span{P|λ,0,0⟩} free. `targets` chooses it.
    """
    matrices = [permutation_matrix(order, d) for order in itertools.permutations(range(n))]
    orbit = np.column_stack([matrix @ first[:, 0] for matrix in matrices])
    targets = orthonormal_range(orbit) if targets is None else targets
    alphas = np.linalg.lstsq(orbit, targets, rcond=1e-10)[0]
    return np.einsum("pj,pxi->jxi", alphas, np.array([matrix @ first for matrix in matrices]))


def tensor_power(matrix, n):
    return functools.reduce(np.kron, [matrix] * n)


def on_copies(matrix, copies, n):
    """Return the sum of `matrix` over some of n copies."""
    eye = np.eye(len(matrix))
    return sum(
        functools.reduce(np.kron, [matrix if c == copy else eye for c in range(n)])
        for copy in copies
    )


def rows_variance(rho, observable, n):
    """The exact variance of one shot of the rows estimator, from the state after the swap."""
    d = len(rho)
    o = observable - np.trace(observable) / d * np.eye(d)
    state, second = tensor_power(rho, n), 0
    for partition in all_partitions(d, n):
        first = first_vectors(partition, d)[0]
        vectors = complete_basis(first, d, n)
        swapped = sum(first @ block.conj().T @ state @ block @ first.T for block in vectors)
        total = on_copies(o, range(n), n)
        operator = total @ total
        for row in rows_of(partition):
            part, size = on_copies(o, row, n), d + len(row)
            squares = np.trace(o @ o) * np.eye(d**n) + on_copies(o @ o, row, n)
            operator = operator + (size * squares - part @ part) / (size + 1)
        second += np.trace(swapped @ operator).real
    return second / n**2 - np.trace(rho @ o).real ** 2


def random_state(d, spectrum, seed):
    vectors = cirq.testing.random_unitary(d, random_state=seed)[:, : len(spectrum)]
    return (vectors * spectrum) @ vectors.conj().T


def random_observable(d, seed):
    matrix = np.random.default_rng(seed).standard_normal((d, 2 * d)).view(complex)
    return (matrix + matrix.conj().T) / 4


def purification(rho, shape=None):
    """Return a circuit, and its system, whose reduced state is `rho`."""
    values, vectors = np.linalg.eigh(rho)
    factor = (vectors * np.sqrt(values.clip(min=0)))[:, values > 1e-12]
    shape = shape or (len(rho),)
    qids = cirq.LineQid.for_qid_shape(shape + factor.shape[1:] * (factor.shape[1] > 1))
    filler = cirq.testing.random_unitary(factor.size, random_state=0)[:, 1:]
    unitary = np.linalg.qr(np.column_stack([factor.ravel(), filler]))[0]
    gate = cirq.MatrixGate(unitary, qid_shape=cirq.qid_shape(qids))
    return cirq.Circuit(gate.on(*qids)), qids[: len(shape)]


def collector_of(rho, copies, shape=None, **options):
    circuit, system = purification(rho, shape)
    return css.ShadowCollector(circuit, copies, system=system, seed=1, **options)


def all_outcomes(collector, params=None):
    """Return the probabilities of the circuit's outcomes, and a shadow with one shot of each."""
    circuit = collector.circuit
    (measurement,) = circuit[-1]
    measured = measurement.qubits
    order = [*measured, *sorted(circuit.all_qubits() - set(measured))]
    simulator = cirq.Simulator(dtype=np.complex128)
    state = simulator.simulate(circuit[:-1], params, qubit_order=order).final_state_vector
    shape = cirq.qid_shape(measured)
    probabilities = (abs(state) ** 2).reshape(math.prod(shape), -1).sum(axis=1)
    possible = np.flatnonzero(probabilities > 1e-22)
    assert abs(probabilities[possible].sum() - 1) < 1e-12
    digits = np.column_stack(np.unravel_index(possible, shape))
    return probabilities[possible], collector.decode(result_of(collector, digits, params))


def result_of(collector, digits, params=None):
    (key,) = collector.circuit.all_measurement_key_names()
    records = {key: np.array(digits)[:, None, :]}
    return cirq.ResultDict(params=cirq.ParamResolver(params), records=records)


def moments(probabilities, values):
    mean = probabilities @ values
    return mean, probabilities @ values**2 - mean**2


def assert_near(estimate, truth, max_error=0.1):
    """The estimate agrees with the truth, and is sharp enough for that to mean something."""
    assert estimate.std_error < max_error
    low, high = estimate.interval(1 - P_VALUE)
    assert low <= np.real(truth) <= high, f"{estimate} is not {truth}"


def assert_mean(samples, truth):
    """Independent samples have this mean."""
    error = np.std(samples) / math.sqrt(len(samples))
    assert abs(np.mean(samples) - truth) <= SIGMAS * error + 1e-12, (np.mean(samples), truth, error)


def assert_true_law(shadow, rho, copies, seed=0):
    """The rows estimator has the exact mean and variance, by errors taken over settings."""
    observable = random_observable(len(rho), seed)
    truth = np.trace(rho @ observable).real
    deviations = shadow.samples(observable, estimator="rows") - truth
    labels = np.unique(shadow.settings, return_inverse=True)[1]
    for values, expected in (
        (deviations, 0),
        (deviations**2, rows_variance(rho, observable, copies)),
    ):
        assert_mean(np.bincount(labels, values) / np.bincount(labels), expected)
    assert_near(shadow.estimate(observable), truth)


def willow(simulator=cirq.DensityMatrixSimulator, seed=1):
    """Return the sampler of the noisy virtual Willow."""
    engine = cirq_google.engine.create_default_noisy_quantum_virtual_machine(
        "willow_pink", simulator_class=simulator, seed=seed
    )
    return engine.get_sampler("willow_pink")


def noiseless(name="willow_pink", simulator=None):
    """Return a sampler that checks serialization and limits, on a seeded simulator."""
    templates = _templates()
    templates.get_processor(name)._sampler._sampler = simulator or cirq.Simulator(seed=1)
    return templates.get_sampler(name)


@functools.cache
def _templates():
    return cirq_google.engine.create_noiseless_virtual_engine_from_latest_templates()


class Recording(cirq.Sampler):
    """Notes each sweep's shots, and raises `error` once `limit` sweeps are done."""

    def __init__(self, limit=None, error=None, seed=3):
        self.inner, self.sweeps = cirq.Simulator(seed=seed), []
        self.limit, self.error = limit, error

    def run_sweep(self, program, params, repetitions=1):
        if len(self.sweeps) == self.limit:
            raise self.error or OSError("the link went down")
        assert type(repetitions) is int
        self.sweeps.append(len(params) * repetitions)
        return self.inner.run_sweep(program, params, repetitions)


def chain(qubits, seed=1, layers=1):
    """Return a complex, asymmetric circuit of nearest-neighbour gates."""
    rng, circuit = np.random.default_rng(seed), cirq.Circuit()
    for layer in range(2 * layers + 1):
        for qubit in qubits:
            x, z, axis = rng.uniform(0.15, 0.6, 3)
            circuit += cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)(
                qubit
            )
        if layer < 2 * layers:
            circuit += map(cirq.CZ, qubits[layer % 2 :: 2], qubits[layer % 2 + 1 :: 2])
    return circuit


def reduced(circuit, qids):
    """Return the state of some qids after a circuit, by dense linear algebra."""
    order = [*qids, *sorted(circuit.all_qubits() - set(qids))]
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128)
    rho = simulator.simulate(circuit, qubit_order=order).final_density_matrix
    d = math.prod(cirq.qid_shape(qids))
    return np.einsum("aibi->ab", rho.reshape(d, len(rho) // d, d, -1))
