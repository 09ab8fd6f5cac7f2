"""Draw the row measurement by slots, and the partition alone."""
