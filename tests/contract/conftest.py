import pytest


@pytest.fixture(autouse=True)
def nothing_stays_registered(monkeypatch):
    monkeypatch.setattr("pncsim.base.plugins._registered", {})
    monkeypatch.setattr("pncsim.base.plugin_files._loaded", {})
