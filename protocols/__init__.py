"""Test files, loading programs and test methods. docs/test-file.md is the reference."""

from protocols._catalogue import Example, example_for, examples
from protocols._form import Field, form
from protocols._method import Channels, Method, SimulationSection, SpecimenSection
from protocols._prepare import Test, prepare
from protocols._trace import Trace
from protocols.programs import Context, Drive, Stage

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
