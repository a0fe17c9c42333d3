"""The built-in models, and finding those of plug-ins."""

from collections.abc import Sequence

from rig import plugins
from rig.errors import InputError, RigError, suggest
from rig.formulas.inputs import canonical
from rig.formulas.model import Model
from rig.formulas.models import columns, diaphragms, frames, groups, joints, lateral, trusses, walls
from rig.messages import phrase

__all__ = ["MODELS", "find_model", "installed_models"]

MODELS: tuple[Model, ...] = (
    *columns.MODELS,
    *lateral.MODELS,
    *frames.MODELS,
    *joints.MODELS,
    *trusses.MODELS,
    *diaphragms.MODELS,
    groups.JOINT,
    walls.WALL,
)


def installed_models() -> dict[str, Model]:
    """The built-in models and those of `timber_rig.models` entry points, which give one or a sequence."""
    models = {model.name: model for model in MODELS}
    for plugin in plugins.names("models"):
        loaded = plugins.load("models", plugin)
        for model in loaded if isinstance(loaded, Sequence) else [loaded]:
            if not isinstance(model, Model):
                raise RigError(
                    phrase(
                        "The plug-in {plugin!r} gives no rig.formulas.Model. Correct its entry point.",
                        plugin=plugin,
                    )
                )
            if models.setdefault(model.name, model) is not model:
                raise RigError(
                    phrase(
                        "The plug-in {plugin!r} reuses the model name {name!r}. Rename its model.",
                        plugin=plugin,
                        name=model.name,
                    )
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
    raise InputError(phrase("There is no model {name!r}. {mend}", name=name[:60], mend=suggest(name, models)))
