"""Estimates from swap tests, block by block."""
