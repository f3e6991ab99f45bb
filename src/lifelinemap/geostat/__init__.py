"""Covariance, variogram, kriging and sequential conditioning: one of each, for every method."""
