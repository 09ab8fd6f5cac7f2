"""How often intervals miss the truth with no warning, over a grid of the ways to get an estimate.

To extend it, add an entry to `ways.WAYS` or to `kinds.KINDS`.
"""
