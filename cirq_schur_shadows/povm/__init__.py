"""Finite designs and their dilations. No Cirq."""
