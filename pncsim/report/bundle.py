"""The script that draws a page's charts, so that the page needs no network."""

import subprocess
import sys
import threading
from concurrent.futures import Future
from contextlib import suppress
from functools import cache

_EXPOSE = "window.vegaEmbed = vegaEmbed;"
_APART = f"""
import sys, vl_convert
sys.stdout.buffer.write(vl_convert.javascript_bundle({_EXPOSE!r}).encode())
"""

_begun: list[Future[str | None]] = []


def begin_bundling() -> None:
    """It takes seconds, which can pass while a scenario runs, but only in another process."""
    if not _begun:
        _begun.append(Future())
        threading.Thread(target=lambda: _begun[0].set_result(_bundled_apart()), daemon=True).start()


def _bundled_apart() -> str | None:
    with suppress(Exception):  # it is then made here, where any real fault shows
        line = [sys.executable, "-P", "-c", _APART]
        return subprocess.check_output(
            line, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ).decode()
    return None


@cache
def vega_script() -> str:
    if not (script := _begun and _begun[0].result()):
        import vl_convert

        script = vl_convert.javascript_bundle(_EXPOSE)
    return script.replace("</script", "<\\/script")
