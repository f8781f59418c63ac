"""An MkDocs hook. The site has the repository's layout, so that one link serves in both."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]
PUBLISHED = ("README.md", "CONTRIBUTING.md", "LICENSE", "CITATION.cff", "docs/**/*", "reports/**/*")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    themes = [each for each in files if each.src_dir != config.docs_dir]
    paths = (path for pattern in PUBLISHED for path in sorted(ROOT.glob(pattern)))
    names = [
        path.relative_to(ROOT).as_posix()
        for path in paths
        if path.is_file() and path.suffix != ".pyc"
    ]
    pages = [File(name, str(ROOT), config.site_dir, config.use_directory_urls) for name in names]
    return Files([*themes, *pages])
