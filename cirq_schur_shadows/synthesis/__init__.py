"""Short circuits of one- and two-qubit gates."""
