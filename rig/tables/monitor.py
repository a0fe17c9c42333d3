"""Text copied from a serial monitor: time stamps before the lines, and labels among the numbers."""

import re
from collections import Counter

_STAMP = re.compile(
    r"\s*(?:\d\d:\d\d:\d\d(?:[.:]\d{3})? -?> ?|\[(?:\d{4}-\d\d-\d\d )?\d\d:\d\d:\d\d(?:[.:]\d{1,6})?\] ?)"
)
_VALUE = r"(?:[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|nan|-?inf|ovf)"
_PAIR = re.compile(
    rf"[\s,;|>]*+([^\W\d][^:=,;|\t]{{0,40}}+[:=]) *+(?>({_VALUE}))(?![:/-]|[.,]\d)"
    r"(?: ?([^\W\d_]{1,4}|%|°)(?=$|[,;|\t]| +[^\s:=]))?"
)
_LETTERS = re.compile(r"[^\W\d_eE]")
_SAMPLE = 200
_LONGEST = 2000


def sample_of(lines: list[str]) -> list[str]:
    filled = [line for line in lines[:: max(1, len(lines) // _SAMPLE) | 1] if line.strip()]
    return [line[:_LONGEST] for line in filled]


def is_stamped(lines: list[str]) -> bool:
    sample = sample_of(lines)
    return sum(bool(_STAMP.match(line)) for line in sample) > len(sample) / 2


def without_stamps(lines: list[str]) -> list[str]:
    return [line[stamp.end() :] if (stamp := _STAMP.match(line)) else line for line in lines]


def labels_apart(lines: list[str]) -> list[str] | None:
    """Lines such as `load:1.2,slip:0.5` with spaces between labels, numbers and units; None for other text.

    A line with other labels is a message, and is quoted so that its numbers stay out of the columns.
    """
    sample = [line for line in sample_of(lines) if re.search(r"\d", line)]
    kinds = Counter(_labels(_pairs(line)[1]) for line in sample)
    usual, count = kinds.most_common(1)[0] if kinds else ((), 0)
    # Above plain rows of numbers, such lines are a tall header.
    plain = sum(not _LETTERS.search(line) for line in sample)
    if len(usual) < 2 or count < max(2, len(sample) / 3) or plain > max(1, count / 20):
        return None

    def spaced(line: str) -> str:
        stamp, pairs = _pairs(line)
        if _labels(pairs) == usual:
            return " ".join([stamp, *(part for pair in pairs for part in pair.groups() if part)])
        return '"{}."'.format(line.replace('"', "'")) if line.strip() else ""

    return list(map(spaced, lines))


def _labels(pairs: list[re.Match[str]]) -> tuple[str, ...]:
    return tuple(pair[1] for pair in pairs)


def _pairs(line: str) -> tuple[str, list[re.Match[str]]]:
    """The time stamp, and the labelled numbers if the line holds nothing else."""
    stamp = _STAMP.match(line)
    at, pairs = stamp.end() if stamp else 0, []
    while pair := _PAIR.match(line, at):
        pairs.append(pair)
        at = pair.end()
    return stamp[0] if stamp else "", [] if line[at:].strip(" ,;|\t") else pairs
