"""The Cirq gates, one per file."""
