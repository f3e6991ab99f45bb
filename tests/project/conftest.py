import pytest

from small_projects import small_project


@pytest.fixture
def project(tmp_path):
    project = small_project(tmp_path / "town")
    yield project
    project.close()
