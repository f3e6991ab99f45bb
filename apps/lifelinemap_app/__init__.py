"""The Lifeline Map application. Start it with `lifelinemap serve`; nothing in here is public."""
