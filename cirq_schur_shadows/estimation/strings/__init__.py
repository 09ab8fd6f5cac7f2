"""Pauli strings from single copies of qubits, with the noise of the random bases taken out."""
