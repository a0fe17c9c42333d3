"""Telling where a dashboard is, and opening it."""

import threading
import webbrowser
from collections.abc import Callable
from pathlib import Path

from rig.cli.language import tell
from rig.messages import joined, phrase


def announcer(no_browser: bool, runs: Path | None = None) -> Callable[[dict[str, str]], None]:
    def announce(links: dict[str, str]) -> None:
        lines = [phrase("Operator: {link}", link=links["operator"])] if "operator" in links else []
        lines.append(phrase("Viewer:   {link}", link=links["viewer"]))
        lines += [phrase("Runs:     {folder}", folder=runs)] if runs else []
        tell(joined("\n", [*lines, phrase("Ctrl-C closes the dashboard.")]))
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=(next(iter(links.values())),), daemon=True).start()

    return announce
