"""The Bridge decks page."""
