"""Native gates, placement and resource counts for a device."""
