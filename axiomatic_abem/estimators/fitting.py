"""Which problems an estimator fits."""

from .._checks import name_of

ALL_PROBLEMS = ("WeaklySingular", "Hypersingular")


def require_fit(estimator: object, problem: object, fitting: tuple[str, ...] = ALL_PROBLEMS) -> None:
    if not any(kind.__name__ in fitting for kind in type(problem).__mro__):
        raise TypeError(f"{name_of(estimator)} does not fit {name_of(problem)}; it fits {', '.join(fitting)}")
