"""The progress bar."""

from collections.abc import Iterator
from contextlib import contextmanager

from hentk.runs.settings import Progress


@contextmanager
def reporter(progress: bool | Progress, label: str = "searching") -> Iterator[Progress]:
    """A function to tell of progress: the caller's own, one that draws a bar, or one that does nothing."""
    if callable(progress):
        yield progress
    elif not progress:
        yield lambda done, cost: None
    else:
        from tqdm.auto import tqdm

        shape = "{desc} {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
        with tqdm(total=1000, desc=label, bar_format=shape, leave=False, mininterval=0.25) as bar:

            def draw(done: float, cost: float | None) -> None:
                if cost is not None:
                    bar.set_postfix_str(f"best {cost:,.0f} per year", refresh=False)
                bar.update(round(1000 * done) - bar.n)

            yield draw
