"""JSON data in the reader's language."""

from typing import Any

from rig import words


def translated(data: Any, language: words.Language) -> Any:
    """JSON data with its messages in `language`. Users' text is plain, and stays."""
    if language == "en":
        return data
    if isinstance(data, str):
        return words.translate(data, language)
    if isinstance(data, dict):
        return {key: translated(item, language) for key, item in data.items()}
    if isinstance(data, list | tuple):
        return [item if isinstance(item, float) else translated(item, language) for item in data]
    return data
