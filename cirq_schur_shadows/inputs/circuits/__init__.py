"""Users' preparations, checked and brought to one form."""
