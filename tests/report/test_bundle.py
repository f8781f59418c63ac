"""The page's script, made in another process."""

import pytest
import vl_convert

from pncsim.report import bundle


@pytest.fixture(autouse=True)
def made_here(monkeypatch):
    monkeypatch.setattr(bundle, "_begun", [])
    monkeypatch.setattr(vl_convert, "javascript_bundle", lambda _: "made here</script>")


def test_it_comes_from_the_other_process():
    bundle.begin_bundling()
    script = bundle.vega_script.__wrapped__()
    assert "window.vegaEmbed" in script
    assert len(script) > 500_000
    assert "</script" not in script


@pytest.mark.parametrize(("name", "value"), [("_APART", "1 / 0"), ("sys.executable", "/absent")])
def test_it_is_made_here_if_that_fails(monkeypatch, name, value):
    monkeypatch.setattr(f"pncsim.report.bundle.{name}", value)
    bundle.begin_bundling()
    assert bundle.vega_script.__wrapped__() == "made here<\\/script>"
