"""Moments from products of density matrices that different settings estimate."""
