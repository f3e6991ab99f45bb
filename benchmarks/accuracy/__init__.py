"""Accuracy on public and simulated data. Each module has `measure()`, which yields figures."""
