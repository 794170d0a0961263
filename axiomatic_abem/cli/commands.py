"""What the commands do. Each returns its exit status."""

import math
from argparse import Namespace

from attrs import evolve

from .. import catalog
from .._tables import Table
from ..adaptive.history import History
from ..adaptive.loop import adapt
from ..adaptive.marking import Doerfler, Uniform
from ..axioms import verifier
from .loading import load_estimator


def list_cases(_: Namespace) -> int:
    print(Table(["case", "description"], [(name, catalog.load(name).description) for name in catalog.names()]))
    return 0


def run(options: Namespace) -> int:
    case = _case(options)
    if options.uniform and options.theta is not None:
        raise ValueError("--uniform and --theta exclude each other")
    marking = Uniform() if options.uniform else case.marking if options.theta is None else Doerfler(options.theta)
    try:
        history = adapt(*case.setup, marking, options.max_elements, options.tolerance)
    except Exception as error:
        if finished := getattr(error, "history", None):
            print(finished)
        raise
    print(history)
    print(_rates(history, math.nan if options.uniform else case.expected_rate))
    return 130 if history.stop_reason == "interrupted" else 0


def verify(options: Namespace) -> int:
    report = verifier.verify(*_case(options).setup, options.seed, max_elements=options.max_elements)
    print(report)
    return int(bool(report.refuted))


def _case(options: Namespace) -> catalog.Case:
    case = catalog.load(options.case, options.degree)
    return case if options.estimator is None else evolve(case, estimator=load_estimator(options.estimator))


def _rates(history: History, expected: float) -> str:
    rates = {"estimate": history.rate("estimates"), "error": history.rate("errors")}
    found = ", ".join(f"{name} {'unknown' if math.isnan(rate) else f'{rate:.2f}'}" for name, rate in rates.items())
    return (
        f"rate over the last decade of elements: {found}{'' if math.isnan(expected) else f'; expected {expected:.3g}'}"
    )
