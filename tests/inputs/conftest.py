import pytest

from pncsim.base.files import Inputs
from pncsim.inputs.table_keys import Source


@pytest.fixture
def write(tmp_path):
    """Save text or bytes, and give the keys that name the file."""

    def saved(content, name="f", **keys):
        (tmp_path / name).write_bytes(content if type(content) is bytes else content.encode())
        return {"file": name, **keys}

    return saved


@pytest.fixture
def source(write, tmp_path):
    """The same, for a reader, with nothing settled by a scenario."""
    return lambda content: Source(Inputs(tmp_path).file(write(content)["file"]))
