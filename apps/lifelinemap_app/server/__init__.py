"""The web server around the pages: who gets in, and the routes for scripts."""
