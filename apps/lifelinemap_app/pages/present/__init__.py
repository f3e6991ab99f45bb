"""The presentation view: saved maps, full screen, one or two at a time."""
