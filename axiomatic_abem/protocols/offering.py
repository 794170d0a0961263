"""Which optional members an object has."""

import warnings
from difflib import get_close_matches
from functools import cache
from typing import TypeGuard, TypeVar

from .._util.checks import name_of
from . import optional

P = TypeVar("P")

_ROLES: dict[str, tuple[type, ...]] = {
    "mesh": (
        optional.WithUniformRefinement,
        optional.WithFeatures,
        optional.WithLandmarks,
        optional.WithShapeRegularity,
    ),
    "problem": (
        optional.WithTraits,
        optional.WithError,
        optional.WithOscillations,
        optional.WithOscillationLayers,
        optional.WithForm,
        optional.WithNorm,
        optional.WithData,
        optional.WithDiscreteSolution,
        optional.WithLocalDistances,
        optional.WithFreeUnknowns,
        optional.WithResolution,
        optional.WithIterates,
        optional.WithAlgebraicResidual,
    ),
    "estimator": (
        optional.WithContract,
        optional.WithContractFor,
        optional.WithPatches,
        optional.WithHints,
        optional.WithEstimatedSolution,
        optional.WithStoppingEstimate,
        optional.WithAffineMap,
    ),
    "refinement": (optional.WithOverlay, optional.WithRandomHints),
}
_EQUATION = ("form", "load", "approximated_load")
# A member does not pass to a subclass that replaces what it rests on. The private ones are what the library's own
# classes declare: that a solver contracts, or that indicators belong to elements, so that neither needs a check.
_RESTS_ON = {
    "iterates": ("solve",),
    "algebraic_residual": ("solve",),
    "residuals": _EQUATION,
    "residual_gradients": _EQUATION,
    "right_sides": ("load", "approximated_load"),
    "load_weight": ("approximated_load",),
    "potential_weights": ("potential",),
    "far_field": ("potential",),
    "_residual_has_global_terms": ("form",),
    "_solve_with": ("solve",),
    "_has_tested_solver": ("iterates",),
    "_has_tested_indicators": ("squared_indicators",),
}
_ALIKE = 0.8  # The likeness of two names, by difflib: that of `hint` and `hints` is 0.89.
_CALLER = 4  # The stack level at which a warning points to the call of `adapt` or `verify`.


def member_of(protocol: type) -> str:
    return next(name for name in vars(protocol) if not name.startswith("_"))


def offers(thing: object, protocol: type[P]) -> TypeGuard[P]:
    """Whether it has the protocol's member. Unlike ``isinstance``, this also sees what ``__getattr__`` passes on."""
    return hasattr(thing, member_of(protocol))


def why_lacking(thing: object, name: str) -> str | None:
    """Why the member cannot be used, or None. One that a subclass inherits may rest on what it has replaced."""
    if not hasattr(thing, name):
        return f"{name_of(thing)} lacks the member `{name}`"
    for owner in (thing, *type(thing).__mro__) if name in _RESTS_ON else ():
        if name in (members := getattr(owner, "__dict__", ())):
            break
        if replaced := [other for other in _RESTS_ON[name] if other in members]:
            return f"{name_of(thing)} has its own `{replaced[0]}`, so it needs its own member `{name}`"
    return None


def has(thing: object, name: str) -> bool:
    return why_lacking(thing, name) is None


def warn_of_near_misses(thing: object, role: str) -> None:
    """A misspelt optional member would be passed over in silence."""
    for name in dir(thing):
        if not name.startswith("_") and (meant := _meant_by(name, role)) and not hasattr(thing, meant):
            message = f"{name_of(thing)} has `{name}`, which is not used. Is the {role}'s optional `{meant}` meant?"
            warnings.warn(message, stacklevel=_CALLER)


@cache
def _meant_by(name: str, role: str) -> str | None:
    known = [member_of(protocol) for protocol in _ROLES[role]]
    return None if name in known else next(iter(get_close_matches(name.lower(), known, 1, _ALIKE)), None)
