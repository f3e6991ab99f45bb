"""Where this user's projects and logins are kept."""

import os
from pathlib import Path

import platformdirs


def home_folder() -> Path:
    """``LIFELINEMAP_HOME``, or the system's usual place for an application's data."""
    return Path(os.environ.get("LIFELINEMAP_HOME") or platformdirs.user_data_path("lifelinemap", appauthor=False))
