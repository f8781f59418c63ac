"""Where the scenarios and models that ship with the package are."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# A wheel carries them inside the package; a checkout keeps them at its top level.
_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent

MODELS = _ROOT / "models"


def scenarios() -> dict[str, Path]:
    """The bundled scenario files, by name."""
    return {path.stem: path for path in sorted((_ROOT / "scenarios").glob("*.yaml"))}
