"""One folder or file per page."""
