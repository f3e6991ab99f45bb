"""What every server does before it looks at its project. `server_process` imports this once, and then forks."""

import gc
from importlib import import_module

from lifelinemap import transition_matrix
from lifelinemap.project.sample import sample_tables
from lifelinemap_app.kit.charts import chart_figure, holoviews
from lifelinemap_app.page import ENTRIES

gc.set_threshold(50_000)
for name in ("shell", "server.application", "server.launch"):
    import_module(f"lifelinemap_app.{name}")
for entry in ENTRIES.values():
    entry.page()
list(sample_tables())
transition_matrix([0.1], 1.0)  # Numba starts up with the first kernel
chart_figure(holoviews().Curve([0, 1]))
gc.collect()
gc.freeze()
gc.unfreeze = lambda: None  # or each fork would search, and so copy, all of this whenever its last browser leaves
