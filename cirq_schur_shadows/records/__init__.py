"""Records of shots, their laws, sources and calibrations, imports and merges."""
