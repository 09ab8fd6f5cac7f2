"""The records of shots, their sources and calibrations, and storage."""
