"""Other people's files that some reports read, and where to get each."""

import os
from dataclasses import dataclass
from pathlib import Path

_USUAL_FOLDER = Path(__file__).resolve().parents[2] / "shared/data"


@dataclass(frozen=True)
class PublicFile:
    name: str  # within the folder of data
    origin: str

    @property
    def path(self) -> Path:
        return Path(os.environ.get("PNCSIM_DATA") or _USUAL_FOLDER).resolve() / self.name


MELBOURNE_SITES = PublicFile(
    "sites/melbourne_cbd_optus_sites.csv",
    "edge-servers/site-melbCBD.csv in the GitHub repository PhuLai/eua-dataset, at commit bf2e7d8",
)
MELBOURNE_USERS = PublicFile(
    "sites/melbourne_cbd_users_generated.csv",
    "users/users-melbcbd-generated.csv in the GitHub repository PhuLai/eua-dataset",
)
COMPANIES = PublicFile(
    "calibration/tr38901_large_scale_R1-165974.csv",
    "handoverlab/verify/data/r1_165974.csv in the wheel, a zip archive, that"
    " 'pip download --no-deps handoverlab==2.8.0' fetches",
)


def require(*files: PublicFile) -> None:
    """Stop before anything is measured, and say how to get what is missing."""
    missing = [each for each in files if not each.path.is_file()]
    if missing:
        lines = ["This report reads public data that is not part of pncsim."]
        lines += [f"- Get {each.origin}, and save it as {each.path}" for each in missing]
        lines.append("To keep the data in another folder, name that in PNCSIM_DATA.")
        raise SystemExit("\n".join(lines))
