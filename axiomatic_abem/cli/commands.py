"""What the commands do. Each returns its exit status."""

import math
import multiprocessing
from argparse import Namespace
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from .. import catalog, plotting
from .._util.checks import require_integer
from .._util.tables import Table
from ..adaptive.history import History
from ..adaptive.loop import adapt
from ..adaptive.marking import Doerfler, Uniform
from ..adaptive.setup import Setup
from ..io.reading import read_points
from ..io.writing import write_vtu
from ..verifier import comparison, verification
from ..verifier.report import Report
from .answers import answers, goal_reached, rates
from .cases import case_of, goal_of, is_reference
from .loading import built_in_estimators, load_estimator, load_object
from .outputs import Outputs, show, write_figure, write_table


def list_cases(_: Namespace) -> int:
    show(Table(["case", "description"], [(name, catalog.load(name).description) for name in catalog.names()]))
    return 0


def run(options: Namespace) -> int:
    outputs = Outputs(options, (".json", ".csv", ".tex", ".vtu"))
    case = case_of(options)
    if options.uniform and options.theta is not None:
        raise ValueError("--uniform and --theta exclude each other")
    marking = Uniform() if options.uniform else case.marking if options.theta is None else Doerfler(options.theta)
    points = options.points and read_points(options.points, case.mesh.dimension)
    if options.goal_marking and options.goal is None:
        raise ValueError("--goal-marking needs --goal")
    try:
        history = adapt(
            *case.setup,
            marking,
            options.max_elements,
            options.tolerance,
            checkpoint=options.resume,
            inexact=options.inexact,
            goal=None if options.goal is None else goal_of(options.goal),
            goal_marking=options.goal_marking or "enlarged",
        )
    except Exception as error:
        if finished := getattr(error, "history", None):
            with suppress(Exception):  # The first failure is the one to report.
                _save_run(options, outputs, case, finished)
            show(finished)
        raise
    try:
        _save_run(options, outputs, case, history)
    finally:
        show(history)
    expected = math.nan if options.uniform else case.expected_rate
    show(f"\n{answers(history.solution, points)}", *goal_reached(history), rates(history, expected))
    if history.stop_reason == "interrupted":
        return 130
    outputs.finish()
    return 0


def _save_run(options: Namespace, outputs: Outputs, case: catalog.Case, history: History) -> None:
    """The histories first, since they need nothing that could fail again."""

    def draw(figure: Any) -> None:
        shown = ("errors", "estimates", "goal_estimates")[: 2 if options.goal is None else 3]
        plotting.convergence(history, show=shown, ax=figure.add_subplot())

    def save_mesh(path: Path) -> None:
        setup = Setup(*case.setup)
        indicators = setup.by_element(history.solution.mesh, setup.estimate(history.solution)[0])
        write_vtu(path, history.solution.mesh, solution=history.solution, squared_indicators=indicators)

    write = partial(outputs.write, steps=len(history), is_partial=history.stop_reason in ("interrupted", "failed"))
    meshes = [path for path in options.output if path.suffix.lower() == ".vtu"]
    for path in options.output:
        if path not in meshes:
            write(path, history.save)
    if options.plot:
        write(options.plot, partial(write_figure, size=(6, 4.5), draw=draw))
    for path in meshes:
        write(path, save_mesh)


def verify(options: Namespace) -> int:
    outputs = Outputs(options, (".json", ".csv", ".tex"))
    if options.strict and options.given_data:
        raise ValueError("--strict and --given-data exclude each other")
    setup = case_of(options).setup
    with _executor(options, [options.estimator]) as executor:
        report = verification.verify(
            *setup,
            options.seed,
            executor,
            max_elements=options.max_elements,
            thorough=options.thorough,
            all_data=not options.given_data,
            inexact=options.inexact,
        )
    try:
        _save_report(options, outputs, report)
        outputs.finish()
    finally:
        show(report)
    refuted = report.refuted_for_some_data if options.strict else report.refuted
    return int(bool(refuted or (options.fail_on_doubt and report.doubts)))


def _save_report(options: Namespace, outputs: Outputs, report: Report) -> None:
    for path in options.output:
        outputs.write(
            path, report.save if path.suffix.lower() == ".json" else partial(write_table, table=report.table())
        )

    def draw(figure: Any) -> None:
        scopes = [False, True] if report["A1"].all_data else [False]
        panels = product(scopes, ("A1", "A2", "A3", "A4"))
        for ax, (all_data, axiom) in zip(figure.subplots(2 * len(scopes), 2).flat, panels, strict=True):
            plotting.ladders(report, axiom, all_data=all_data, ax=ax)

    if options.plot:
        outputs.write(options.plot, partial(write_figure, size=(10, 15 if report["A1"].all_data else 7.5), draw=draw))


def compare(options: Namespace) -> int:
    outputs = Outputs(options, (".csv", ".tex"))
    case, names = case_of(options), options.estimators or list(built_in_estimators())
    estimators = {name: load_estimator(name) for name in names}
    with _executor(options, names) as executor:
        arguments = (case.problem, case.mesh, estimators, case.refinement, options.seed, executor)
        table = comparison.compare(
            *arguments, max_elements=options.max_elements, all_data=not options.given_data
        ).table()
    try:
        for path in options.output:
            outputs.write(path, partial(write_table, table=table))
        outputs.finish()
    finally:
        show(table)
    return 0


def _executor(options: Namespace, estimators: list[str | None]) -> AbstractContextManager[ProcessPoolExecutor | None]:
    if require_integer(options.jobs, "--jobs", 1) == 1:
        return nullcontext()
    references = [
        reference
        for reference in [*estimators, options.data, options.dirichlet, options.neumann]
        if reference and is_reference(reference)
    ]
    return ProcessPoolExecutor(options.jobs, multiprocessing.get_context("spawn"), _load_all, (references,))


def _load_all(references: list[str]) -> None:
    for reference in references:
        load_object(reference)
