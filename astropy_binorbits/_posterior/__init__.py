"""Samples of an orbit, and what follows from them."""
