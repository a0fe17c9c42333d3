"""Evaluated runs and files as the specimens of a report or a series."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from rig.errors import InputError
from rig.messages import phrase
from rig.record import open_run
from rig.report import Issuing, Remarks, Specimen
from rig.workflows.reviewing.choice_form import in_words
from rig.workflows.reviewing.sources import Source


@contextmanager
def specimens_of(sources: Sequence[Source]) -> Iterator[list[Specimen]]:
    """With their runs open."""
    with ExitStack() as stack:
        specimens = []
        for name, source in zip(labels(sources), sources, strict=True):
            run = stack.enter_context(open_run(source.path)) if source.status else None
            method = "" if run and run.method == source.method else source.method
            file = "" if run else source.file or source.path.name
            settings = in_words(source.choices, method, of_run=bool(run))
            own = source.issuing or Issuing(), source.remarks or Remarks()
            specimens.append(Specimen(name, source.findings, run, file, method, source.path, settings, *own))
        yield specimens


def labels(sources: Sequence[Source]) -> list[str]:
    """What a reader calls each specimen: its name, with as much of its path as tells it from a namesake."""
    refuse_repeats(sources)
    found, paths = [source.name for source in sources], [source.path.resolve() for source in sources]
    for depth in range(1, max((len(path.parts) for path in paths), default=0) + 1):
        counts = Counter(found)
        found = [
            f"{source.name} / {'/'.join(path.parts[-depth:])}" if counts[label] > 1 else label
            for label, source, path in zip(found, sources, paths, strict=True)
        ]
    return found


def refuse_repeats(sources: Sequence[Source]) -> None:
    for path, count in Counter(source.path.resolve() for source in sources).items():
        if count > 1:
            raise InputError(
                phrase("{path} is given twice, which would understate the scatter. Give it once.", path=path)
            )
