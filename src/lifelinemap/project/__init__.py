"""The saved project and its report log."""
