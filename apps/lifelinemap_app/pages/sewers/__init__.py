"""The Sewers page: the condition of every pipe, now and later, and what a budget buys."""
