"""What every server does before it looks at its project. `server_process` imports this once, and then forks."""

import gc

from lifelinemap import transition_matrix
from lifelinemap.project.sample import sample_tables
from lifelinemap_app import shell  # noqa: F401
from lifelinemap_app.page import ENTRIES
from lifelinemap_app.server import application, launch  # noqa: F401

for entry in ENTRIES.values():
    entry.page()
list(sample_tables())
transition_matrix([0.1], 1.0)  # Numba starts up with the first kernel
gc.freeze()
