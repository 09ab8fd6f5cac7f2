"""Sample outcomes without a circuit."""
