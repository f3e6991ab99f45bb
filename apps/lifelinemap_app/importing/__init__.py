"""The one flow by which users bring their own files to every page."""
