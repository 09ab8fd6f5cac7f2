"""Whole measurements of a shot at any dimension, and what their digits mean."""
