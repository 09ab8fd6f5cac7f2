"""Users' observables, checked and brought to one form."""
