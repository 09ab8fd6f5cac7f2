"""The record, observables, estimators, planning, storage and plots. Knows no gate."""
