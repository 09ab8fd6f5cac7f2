"""Draw a measurement's outcomes from a prepared state."""
