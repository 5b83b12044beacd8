"""Ctrl-C in a process of our own: one line, no half-written file, and no long wait.

Python hears a signal only between its own instructions, and waits for its threads as it exits.
So a thread hears it too, and ends the process if the command has not unwound in time.
"""

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from bayes_srgm.cli.running import INTERRUPTED
from bayes_srgm.runtime.files import discard_drafts

#: The seconds that a command has to unwind, in which a study ends its workers.
_GRACE = 1.0
#: Wipes the line of a progress bar, and shows the cursor that the bar hid.
_TIDY = b"\r\x1b[2K\x1b[?25h"
_announced = threading.Event()
_announcing = threading.Lock()


def _announce() -> None:
    """Delete the half-written files and, once only, say that the command was interrupted."""
    with _announcing:
        discard_drafts()
        if not _announced.is_set():
            _announced.set()
            with suppress(OSError):
                os.write(2, _TIDY * os.isatty(2) + b"Interrupted.\n")


def _watch(signals: socket.socket) -> None:
    with signals:
        while heard := signals.recv(1):
            if heard[0] == signal.SIGINT:
                time.sleep(_GRACE)
                _announce()
                os._exit(INTERRUPTED)


@contextmanager
def stopping_promptly() -> Iterator[None]:
    """End the process if Ctrl-C is pressed in the block, whatever the block makes of it."""
    main = threading.current_thread() is threading.main_thread()
    if not main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    pressed = False

    def unwind(*_: object) -> None:
        nonlocal pressed
        pressed = True
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        sys.unraisablehook = lambda _: None  # It may be raised in a compiler's callback.
        raise KeyboardInterrupt

    listening, telling = socket.socketpair()
    telling.setblocking(False)
    threading.Thread(target=_watch, args=(listening,), daemon=True).start()
    signal.set_wakeup_fd(telling.fileno())
    signal.signal(signal.SIGINT, unwind)
    try:
        yield
    finally:
        if pressed:
            # Python's usual exit lets a pool free its locks. If that hangs, `_watch` ends it.
            _announce()
            raise SystemExit(INTERRUPTED)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.set_wakeup_fd(-1)
        telling.close()
