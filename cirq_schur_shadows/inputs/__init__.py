"""Users' systems, preparations and observables, checked and brought to one form."""
