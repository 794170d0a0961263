"""The commands' arguments."""

import argparse
from typing import NoReturn

from . import commands


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}; see `{self.prog} --help`")


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="axiomatic-abem", description="Adaptive boundary elements, built on the axioms of adaptivity.")
    add = top.add_subparsers(required=True, metavar="COMMAND").add_parser

    add("list", help="list the ready-made cases").set_defaults(command=commands.list_cases)

    run = add("run", help="run the adaptive algorithm", allow_abbrev=False)
    run.set_defaults(command=commands.run)
    _add_setup(run)
    run.add_argument("--theta", type=float, help="Doerfler's share of the squared estimate (default 0.5)")
    run.add_argument("--uniform", action="store_true", help="refine every element")
    run.add_argument("--max-elements", type=int, metavar="N", help="solve no larger mesh")
    run.add_argument("--tolerance", type=float, help="stop once the estimate is this small")

    verify = add("verify", help="test the axioms; the exit status is 1 if one is refuted", allow_abbrev=False)
    verify.set_defaults(command=commands.verify)
    _add_setup(verify)
    verify.add_argument("--seed", type=int, default=0, help="the same seed gives the same report (default 0)")
    verify.add_argument("--max-elements", type=int, metavar="N", help="where the ladders of meshes end")
    return top


def _add_setup(command: argparse.ArgumentParser) -> None:
    command.add_argument("case", metavar="CASE", help="a name from `axiomatic-abem list`")
    command.add_argument("--degree", type=int, help="of the polynomials (default: the lowest)")
    command.add_argument("--estimator", help="file.py:Class, module:Class, or a built-in class such as HH2")
