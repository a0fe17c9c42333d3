"""Test files, loading programs and test methods. docs/test-file.md is the reference."""

from protocols.catalogue import Example, example_for, examples
from protocols.forms import Field, form
from protocols.method import Channels, Method, SimulationSection, SpecimenSection
from protocols.preparation import Test, prepare
from protocols.programs import Context, Drive, Stage
from protocols.trace import Trace

__all__ = [
    "Channels",
    "Context",
    "Drive",
    "Example",
    "Field",
    "Method",
    "SimulationSection",
    "SpecimenSection",
    "Stage",
    "Test",
    "Trace",
    "example_for",
    "examples",
    "form",
    "prepare",
]
