"""The Earthquake page: which mains are broken, and where the next crew should go."""
