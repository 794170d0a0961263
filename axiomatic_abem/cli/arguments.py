"""The commands' arguments."""

import argparse
import re
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from ..adaptive.goals import RULES
from ..operators.method import SOLVERS
from . import commands
from .cases import KERNEL_FORMS, PROBLEMS, number


class _Parser(argparse.ArgumentParser):
    """The parser of the command and of its subcommands."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # Else -1,2 and -1e-3 would pass for options.

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}; see `{self.prog} --help`")


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="axiomatic-abem", description="Adaptive boundary elements, built on the axioms of adaptivity.")
    top.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    add = top.add_subparsers(required=True, metavar="COMMAND").add_parser
    add("list", help="list the ready-made cases").set_defaults(command=commands.list_cases)

    run = add("run", help="run the adaptive algorithm", allow_abbrev=False)
    run.set_defaults(command=commands.run)
    _add_shared(run, ".json, .csv, .tex, or .vtu for the last solution")
    run.add_argument("--theta", type=float, help="Doerfler's share of the squared estimate (default 0.5)")
    run.add_argument("--uniform", action="store_true", help="refine every element")
    run.add_argument("--tolerance", type=float, help="stop once the estimate is this small")
    run.add_argument("--inexact", type=float, metavar="LAMBDA", help="stop the solver at this share of the estimate")
    run.add_argument("--goal", help="aim at the potential at X,Y[,Z], at charge=TAG, or at your own file.py:Class")
    run.add_argument("--goal-marking", choices=RULES, help="how the dual problem shares the marking (default enlarged)")
    run.add_argument("--points", type=Path, metavar="FILE", help="print the potential at the points of this text file")
    run.add_argument("--resume", type=Path, metavar="FILE", help="save each step here, and go on from it if it exists")

    verify = add("verify", help="test the axioms; the exit status is 1 if a check is refuted", allow_abbrev=False)
    verify.set_defaults(command=commands.verify)
    _add_shared(verify, ".json, .csv or .tex")
    verify.add_argument("--thorough", action="store_true", help="also search for worst cases and test the theorems")
    verify.add_argument("--inexact", type=float, metavar="LAMBDA", help="also test the solver, and inexact runs")
    verify.add_argument("--strict", action="store_true", help="exit with 1 also if constructed data refutes an axiom")
    verify.add_argument("--fail-on-doubt", action="store_true", help="exit with 1 if exactness or efficiency fails")

    compare = add("compare", help="run and verify several estimators, by default all that fit", allow_abbrev=False)
    compare.set_defaults(command=commands.compare, plot=None)
    _add_shared(compare, ".csv or .tex")

    estimator = "file.py:Class, module:Class, or a built-in class such as HH2"
    compare.add_argument("--estimator", action="append", dest="estimators", help=f"{estimator}; may be repeated")
    for command in (run, verify):
        command.add_argument("--estimator", help=estimator)
        command.add_argument("--plot", type=Path, metavar="FILE", help="draw the result: .png, .pdf, .svg or .eps")
    for command in (verify, compare):
        command.add_argument("--seed", type=int, default=0, help="the same seed gives the same report (default 0)")
        command.add_argument("--given-data", action="store_true", help="test the given data only, not worst-case data")
        command.add_argument("--jobs", type=int, default=1, metavar="N", help="share the work among N processes")
    return top


def _add_shared(command: argparse.ArgumentParser, outputs: str) -> None:
    add = command.add_argument
    add("case", metavar="CASE", nargs="?", help="a name from `axiomatic-abem list`; or give --mesh")
    add("--mesh", type=Path, metavar="FILE", help="gmsh, VTK, STL, OBJ, PLY, OFF, Abaqus, Nastran, Medit, or CSV")
    add("--groups", nargs="+", action="extend", help="read just these groups of the file, by number or name: 1,ground")
    add("--dimension", type=int, choices=(2, 3), help="2 takes the boundary of a flat mesh, not the screen")
    add("--curved", action="store_true", help="elements of second and higher order keep their shape")
    add("--open", action="store_true", help="the points of a text file form an open curve")
    add(
        "--problem",
        choices=[*PROBLEMS, "mixed", "transmission"],
        type=str.lower,
        help="for --mesh (default weakly-singular)",
    )
    add(
        "--data",
        help="for --mesh: a number (default 1), a vector as (1,0), file.py:function, or by tag as 1=0.5,ground=0",
    )
    add("--dirichlet", metavar="DATA", help="for --problem mixed: u by tag as 1=0.5,ground=0, or file.py:dict")
    add("--neumann", metavar="DATA", help="for --problem mixed: du/dn by tag, in the same form")
    add("--exterior", action="store_true", help="for --problem dirichlet, neumann or mixed: solve outside the bodies")
    add("--kernel", help=f"for --mesh: {KERNEL_FORMS} (default laplace)")
    add("--wavenumber", type=number, metavar="K", help="short for --kernel helmholtz=K; it may be complex, as 3+0.5j")
    add("--coefficient", type=number, metavar="C", help="for --problem transmission: the outer du/dn over the inner")
    add("--inner-kernel", metavar="KERNEL", help="for --problem transmission: the kernel inside (default --kernel)")
    add("--total-charge", type=float, metavar="Q", help="for --mesh: the sum of all charges; 0 for a capacitance in 2D")
    add("--degree", type=int, help="the polynomial degree (default: the lowest)")
    add("--solver", choices=SOLVERS, help="(default auto)")
    add("--max-elements", type=int, metavar="N", help="stop before a mesh has more elements")
    add("--output", type=Path, action="append", default=[], metavar="FILE", help=f"{outputs}; may be repeated")
    add("--force", action="store_true", help="overwrite the files of --output and --plot")
