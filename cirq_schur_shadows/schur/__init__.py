"""Partitions, tableaux, Clebsch–Gordan steps and the Schur basis. No Cirq."""
