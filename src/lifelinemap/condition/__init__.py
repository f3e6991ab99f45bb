"""The condition of graded assets, inspected or not, now and in later years."""
