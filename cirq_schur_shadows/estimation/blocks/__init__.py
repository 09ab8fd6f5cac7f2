"""Estimates from a record whose blocks were measured apart from each other."""
