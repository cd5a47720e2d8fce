"""The progress bar for long work."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

QUIET_SECONDS = 0.5


@contextmanager
def progress(label: str, total: int, show: bool) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances a bar, which appears once the work proves slow."""
    began = time.monotonic()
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

    with ExitStack() as stack:
        yield advance
