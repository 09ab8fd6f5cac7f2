"""The ways to measure the copies, each with how to read its outcomes."""
