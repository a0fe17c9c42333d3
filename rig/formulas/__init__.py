"""Predictions: pure NumPy formulas, one module per structure, and the models built on them."""

from rig.formulas import bolts, columns, diaphragms, dowels, lateral, members, portal, truss
from rig.formulas._inputs import Given, Input
from rig.formulas._model import Model, Output, Prediction, Rule
from rig.formulas.catalogue import find_model, installed_models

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
    "find_model",
    "installed_models",
    "lateral",
    "members",
    "portal",
    "truss",
]
