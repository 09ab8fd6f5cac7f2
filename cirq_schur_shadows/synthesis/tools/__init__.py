"""General tools that turn matrices and operations into one- and two-qubit gates."""
