"""Bridge deck panels whose deterioration spreads to their neighbours."""
