import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick", max_examples=25, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    # A folder's tests share compiled kernels and fitted fixtures, so a parallel run keeps them in one process.
    for item in items:
        item.add_marker(pytest.mark.xdist_group(item.path.parent.name))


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
