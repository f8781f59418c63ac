"""A results folder while it is being filled: each finished run is kept as it ends."""

import io
import json
import shutil
import zipfile
from pathlib import Path
from typing import Any

import pandas as pd

from pncsim.results.folder import MANIFEST, UNFINISHED, write_folder
from pncsim.study.code import study_digest


class Journal:
    """Runs kept by another scenario, or by other code, are thrown away rather than mixed in."""

    def __init__(self, folder: Path, manifest: dict[str, Any], configs: list[Any]) -> None:
        self._folder = folder / UNFINISHED
        stamp = json.dumps(manifest | {"code": study_digest(configs)}, indent=2).encode()
        path = self._folder / MANIFEST
        if not path.is_file() or path.read_bytes() != stamp:
            self.discard()
            write_folder(folder, {f"{UNFINISHED}/{MANIFEST}": stamp}, [])

    def keep(self, name: str, tables: dict[str, pd.DataFrame]) -> None:
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for kind, table in tables.items():
                archive.writestr(kind, table.to_parquet(index=False))
        write_folder(self._folder, {f"{name}.zip": packed.getvalue()}, [])

    def recall(self, name: str) -> dict[str, pd.DataFrame] | None:
        """None if it is not there, or is damaged."""
        try:
            with zipfile.ZipFile(self._folder / f"{name}.zip") as archive:
                return {k: pd.read_parquet(io.BytesIO(archive.read(k))) for k in archive.namelist()}
        except (OSError, ValueError, zipfile.BadZipFile):
            return None

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
