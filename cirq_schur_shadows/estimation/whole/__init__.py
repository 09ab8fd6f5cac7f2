"""Estimates from a record whose system was measured in one piece."""
