"""Circuits for any dimension. They compute on labels, and touch the copies only to swap them."""
