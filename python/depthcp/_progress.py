"""A progress bar on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def share_bar(title: str, shown: bool) -> Iterator[Callable[[float], None] | None]:
    """Give a function that takes the share of the work that is done, if a bar is wanted."""
    if not shown:
        yield None
        return
    from tqdm.auto import tqdm

    layout = "{l_bar}{bar}| {elapsed}<{remaining}"
    with tqdm(total=1000, desc=title, bar_format=layout) as bar:

        def report(share: float) -> None:
            bar.update(int(1000 * share) - bar.n)

        yield report
        report(1.0)


@contextmanager
def count_bar(total: int | None, shown: bool) -> Iterator[Callable[[int], None] | None]:
    """Give a function that takes the number of series that are done, if a bar is wanted."""
    if not shown:
        yield None
        return
    from tqdm.auto import tqdm

    with tqdm(total=total, unit=" series") as bar:

        def report(done: int) -> None:
            bar.update(max(0, done - bar.n))

        yield report
