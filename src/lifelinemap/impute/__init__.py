"""Filling a ledger's blanks from its neighbours."""
