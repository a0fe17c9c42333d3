"""Predictions: pure NumPy formulas, one module per structure, and the models built on them."""

from rig.formulas import (
    bolts,
    columns,
    diaphragms,
    dowels,
    fasteners,
    groups,
    lateral,
    members,
    portal,
    truss,
)
from rig.formulas.catalogue import find_model, installed_models
from rig.formulas.inputs import Given, Input
from rig.formulas.model import Model, Output, Prediction, Rule

__all__ = [
    "Given",
    "Input",
    "Model",
    "Output",
    "Prediction",
    "Rule",
    "bolts",
    "columns",
    "diaphragms",
    "dowels",
    "fasteners",
    "find_model",
    "groups",
    "installed_models",
    "lateral",
    "members",
    "portal",
    "truss",
]
