"""Assemble a shot's circuit, drive a sampler, and decode its results."""
