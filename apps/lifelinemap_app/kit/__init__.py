"""The parts that every page is made of, so that the same things look the same everywhere."""
