"""What a local worker process does before its first task."""

import gc
import os
import signal
import threading
import time
from importlib import import_module

from pncsim.base.collecting import collect_seldom, no_collections


def start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == first:
            time.sleep(1)
        os._exit(1)

    first = parent if os.name == "posix" else os.getppid()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
    with no_collections():
        for name in ("pncsim.study.jobs", "numba"):
            import_module(name)
        gc.freeze()  # loky looks for garbage after each task, and none of this is
    collect_seldom()
