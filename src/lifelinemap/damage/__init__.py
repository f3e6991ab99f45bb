"""Earthquake damage to a pipe network, updated report by report."""
