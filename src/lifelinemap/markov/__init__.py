"""Transition probabilities, inspection pairs and hazard fits."""
