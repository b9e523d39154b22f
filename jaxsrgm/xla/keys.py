"""The text under which a compiled stage is kept on disk. It must tell apart any two that differ.

A built-in model goes by its name, since the cache covers the source. A user's model goes by the programs that
JAX traces from its functions, with their constants. Any other code of a user's has no such text.
"""

from collections.abc import Iterable
from dataclasses import fields, is_dataclass
from functools import partial
from types import FunctionType

from jaxsrgm.models.model import Model
from jaxsrgm.models.traced import Traced


def text_of(thing: object) -> str | None:
    """The text of a stage, of its static argument, or of any part of that; None if there is none."""
    if thing is None or isinstance(thing, str | int | float):
        return repr(thing)
    if isinstance(thing, Model):
        return repr(thing) if thing.builtin else _of_own_model(thing)
    if isinstance(thing, Traced):
        return thing.derivatives_digest and _joined("Traced", (thing.derivatives_digest, thing.parameters))
    if isinstance(thing, FunctionType):
        named = _is_ours(thing) and "<" not in thing.__qualname__  # a closure's name leaves out what it holds
        return f"{thing.__module__}.{thing.__qualname__}" if named else None
    if isinstance(thing, tuple):
        return _joined(type(thing).__name__, thing)
    if is_dataclass(thing) and _is_ours(type(thing)):
        return _joined(type(thing).__qualname__, (getattr(thing, field.name) for field in fields(thing)))
    return None


def _is_ours(definition: object) -> bool:
    return definition.__module__.startswith("jaxsrgm.")


def _joined(name: str, parts: Iterable[object]) -> str | None:
    texts = list(map(text_of, parts))
    return None if None in texts else f"{name}({', '.join(map(str, texts))})"


def _of_own_model(model: Model) -> str | None:
    if not isinstance(model.recipe, partial) or model.recipe.keywords:
        return None
    maker = getattr(model.recipe.func, "__wrapped__", model.recipe.func)
    return _joined(repr(model), (maker, *model.recipe.args))
