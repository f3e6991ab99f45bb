import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick", max_examples=25, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")
# Searching the libraries' objects for cycles, again and again, would take a twentieth of the run.
gc.set_threshold(50_000)


# One process compiles every kernel, the earthquake's first. Meanwhile the others run what needs none, or only those.
FIRST = ("test_prepare.py", "shaking", "project", "reports", "server", "files", "damage", "earthquake")


def turn(item):
    return next((place for place, name in enumerate(FIRST) if name in item.path.parts[-2:]), len(FIRST))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    items.sort(key=turn)
    # A parallel run hands out whole files, and keeps together those that share the browsers' server.
    sharing = {item.path for item in items if item.get_closest_marker("browser") and "town" in item.fixturenames}
    for item in items:
        group = "town" if item.path in sharing else f"{item.path.parent.name}.{item.path.stem}"
        item.add_marker(pytest.mark.xdist_group(group))


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def validation_data():
    """The folder of public validation data, which is not part of the project."""
    folder = os.environ.get("LIFELINEMAP_VALIDATION_DATA")
    if not folder:
        pytest.skip("LIFELINEMAP_VALIDATION_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def reference_values(validation_data):
    """The folder of values computed by gstat, msm and enumeration."""
    return validation_data.parent / "reference"


@pytest.fixture
def command(capsys):
    """Run the command line in this process: `code, out, err = command("check", path)`."""
    from lifelinemap.cli import main

    def run(*words):
        code = main([str(word) for word in words])
        captured = capsys.readouterr()
        return code, captured.out, captured.err

    return run
