"""Prepare a state: evolve its circuit, and diagonalize the result."""
