"""The script that draws a page's charts, so that the page needs no network."""

from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache

_EXPOSE = "window.vegaEmbed = vegaEmbed;"


@cache
def begin_bundling() -> Future[str]:
    """It takes seconds, which can pass while a scenario runs."""
    import vl_convert

    with_thread = ThreadPoolExecutor(1)
    begun = with_thread.submit(vl_convert.javascript_bundle, _EXPOSE)
    with_thread.shutdown(wait=False)
    return begun


def vega_script() -> str:
    return begin_bundling().result().replace("</script", "<\\/script")
