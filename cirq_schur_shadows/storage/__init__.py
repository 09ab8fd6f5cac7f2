"""Files, checkpoints and their headers."""
