"""The `Shadow` that users hold, with planning and plots."""
