"""The one map that every page uses."""
