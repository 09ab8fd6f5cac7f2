"""Random unitaries as circuits with symbols."""
