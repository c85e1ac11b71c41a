"""What the demo shows: a table that updates on a terminal, and plain lines anywhere else."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import box
from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from gateway.demo.site import HEADLINES
from gateway.demo.watcher import Watcher
from gateway.files.problems import printable

_NEWS_LINES = 4
_PLAIN_EVERY_S = 2.0


@contextmanager
def showing(watcher: Watcher) -> Iterator[Callable[[], None]]:
    """Gives the function that brings the view up to date."""
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        yield _plain(watcher)
        return
    news: deque[str] = deque(maxlen=_NEWS_LINES)
    with Live(console=console, auto_refresh=False) as live:

        def update() -> None:
            news.extend(_fresh_news(watcher))
            lines = (Text(line, no_wrap=True, overflow="ellipsis") for line in news)
            live.update(Group(_table(watcher), "", *lines), refresh=True)

        yield update


def _plain(watcher: Watcher) -> Callable[[], None]:
    values_at = 0.0

    def update() -> None:
        nonlocal values_at
        lines = list(_fresh_news(watcher))
        if watcher.values.keys() >= HEADLINES.keys() and time.monotonic() >= values_at:
            values_at = time.monotonic() + _PLAIN_EVERY_S
            lines += [
                f"{time.strftime('%H:%M:%S')}  {name:8} {'  '.join(_values(watcher, name))}"
                for name in HEADLINES
            ]
        for line in lines:
            print(line, flush=True)

    return update


def _fresh_news(watcher: Watcher) -> Iterator[str]:
    while watcher.news:
        yield watcher.news.popleft()


def _table(watcher: Watcher) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0), expand=True)
    table.add_column("Device", style="bold", width=7)
    table.add_column("State", width=7, no_wrap=True)
    table.add_column("Live values", no_wrap=True, ratio=1)
    for name in HEADLINES:
        state = watcher.state.get(name, {})
        codes = printable(" ".join(fault["code"] for fault in state.get("faults", ())))
        badge = (
            (codes, "bold red")
            if codes
            else ("online", "green")
            if state.get("online")
            else ("offline", "dim")
        )
        table.add_row(name, Text(*badge), Text("  ".join(_values(watcher, name))))
    return table


def _values(watcher: Watcher, device: str) -> Iterator[str]:
    values, points = watcher.values.get(device, {}), watcher.meta.get(device, {}).get("points", {})
    for name in filter(values.__contains__, HEADLINES[device]):
        value = values[name]
        shown = (
            f"{value:.5g}"
            if isinstance(value, float)
            else str(value).lower()
            if isinstance(value, bool)
            else value
        )
        yield printable(f"{name} {shown} {points.get(name, {}).get('unit') or ''}".rstrip())
