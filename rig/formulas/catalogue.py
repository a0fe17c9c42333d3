"""The built-in models, and finding those of plug-ins."""

from collections.abc import Sequence

from rig import plugins
from rig.errors import InputError, RigError, suggest
from rig.formulas.inputs import canonical
from rig.formulas.model import Model
from rig.formulas.models import columns, diaphragms, frames, joints, lateral, trusses

__all__ = ["MODELS", "find_model", "installed_models"]

MODELS: tuple[Model, ...] = (
    *columns.MODELS,
    *lateral.MODELS,
    *frames.MODELS,
    *joints.MODELS,
    *trusses.MODELS,
    *diaphragms.MODELS,
)


def installed_models() -> dict[str, Model]:
    """The built-in models and those of `timber_rig.models` entry points, which give one or a sequence."""
    models = {model.name: model for model in MODELS}
    for plugin in plugins.names("models"):
        loaded = plugins.load("models", plugin)
        for model in loaded if isinstance(loaded, Sequence) else [loaded]:
            if not isinstance(model, Model):
                raise RigError(
                    f"The plug-in {plugin!r} gives no rig.formulas.Model. Correct its entry point."
                )
            if models.setdefault(model.name, model) is not model:
                raise RigError(
                    f"The plug-in {plugin!r} reuses the model name {model.name!r}. Rename its model."
                )
    return models


def find_model(name: str) -> Model:
    """The model called `name`. A broken plug-in does not keep a built-in one from being found."""
    wanted = canonical(name)
    if built_in := [model for model in MODELS if canonical(model.name) == wanted]:
        return built_in[0]
    models = installed_models()
    for model in models.values():
        if canonical(model.name) == wanted:
            return model
    raise InputError(f"There is no model {name[:60]!r}. {suggest(name, models)}")
