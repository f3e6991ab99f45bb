"""The Ground motion page."""
