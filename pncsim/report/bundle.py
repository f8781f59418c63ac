"""The script that draws a page's charts, so that the page needs no network."""

import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import cache
from subprocess import DEVNULL
from typing import IO

_EXPOSE = "window.vegaEmbed = vegaEmbed;"
_APART = f"""
import sys, vl_convert
sys.stdout.buffer.write(vl_convert.javascript_bundle({_EXPOSE!r}).encode())
"""

_begun: list[tuple["subprocess.Popen[bytes]", IO[bytes]]] = []


def begin_bundling() -> None:
    """It takes seconds, which can pass while a scenario runs, but only in another process."""
    with suppress(Exception):  # it is then made here, where any real fault shows
        if not _begun:
            line = [sys.executable, "-P", "-c", _APART]
            out = tempfile.TemporaryFile()  # noqa: SIM115
            _begun.append((subprocess.Popen(line, stdin=DEVNULL, stdout=out, stderr=DEVNULL), out))


def _bundled_apart() -> str | None:
    if not _begun:
        return None
    process, out = _begun.pop()
    with out:
        has_failed = process.wait()
        out.seek(0)
        return None if has_failed else out.read().decode()


@cache
def vega_script() -> str:
    if not (script := _bundled_apart()):
        import vl_convert

        script = vl_convert.javascript_bundle(_EXPOSE)
    return script.replace("</script", "<\\/script")
