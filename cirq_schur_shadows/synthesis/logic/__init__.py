"""Reversible logic in CZ and one-qubit gates, which can be counted without being built."""
