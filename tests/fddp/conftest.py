import pytest

from fddp import workspace


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    """An empty cache of banks. That of the kernels stays."""
    monkeypatch.setattr(workspace, "_cache", lambda scratch: tmp_path / "cache")
    return tmp_path / "cache"
