"""The progress bar for long work."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

QUIET_SECONDS = 0.5
_ALLOWED = ContextVar("progress bars are allowed", default=True)


@contextmanager
def bars(show: bool) -> Iterator[None]:
    """Hide the bars of all the work within, unless `show` is true."""
    token = _ALLOWED.set(show and _ALLOWED.get())
    try:
        yield
    finally:
        _ALLOWED.reset(token)


@contextmanager
def progress(label: str, total: int, show: bool) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances a bar, which appears once the work proves slow."""
    began = time.monotonic()
    show = show and _ALLOWED.get()
    done = 0
    bar = None

    def advance(amount: int) -> None:
        nonlocal done, bar
        done += amount
        if bar is None and show and done < total and time.monotonic() - began > QUIET_SECONDS:
            from rich.console import Console
            from rich.progress import Progress

            console = Console(stderr=True)
            if console.is_jupyter:  # There rich would need ipywidgets, but plain text serves.
                console = Console(stderr=True, force_jupyter=False, force_terminal=True)
            bar = Progress(console=console, redirect_stdout=False, redirect_stderr=False)
            bar.add_task(label, total=total)
            stack.enter_context(bar)
        if bar is not None:
            bar.update(bar.task_ids[0], completed=done)

    # One bar at a time: the outer one stands for the work within it.
    with ExitStack() as stack, bars(show=False):
        yield advance
