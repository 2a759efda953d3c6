"""Signals that must wait for a piece of work."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def deferred(number: signal.Signals) -> Iterator[None]:
    """Hold a signal back until the block ends, unless the program handles it in its own way."""
    handler = signal.getsignal(number)
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or handler not in (signal.SIG_DFL, signal.default_int_handler):
        yield
        return
    received: list[int] = []
    signal.signal(number, lambda own, _: received.append(own))
    try:
        yield
    finally:
        signal.signal(number, handler)
        if received:
            signal.raise_signal(number)
