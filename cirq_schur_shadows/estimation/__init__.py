"""Estimators, averages and error bars, as functions of a record."""
