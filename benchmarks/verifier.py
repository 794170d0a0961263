"""The verifier's own error rates: false alarms on proven axioms, and detection of broken estimators.

    python benchmarks/verifier.py [proven] [faults] [exponents]

It takes about 40 minutes on two cores.
"""

import itertools
import multiprocessing
import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from faults import FAULTS, FIRST, SECOND, Faulty

import axiomatic_abem as abem

MAX_ELEMENTS = {2: 500, 3: 300}
SEEDS = 10


class Scaled:
    def __init__(self, estimator, factor):
        self.estimator, self.factor = estimator, factor

    def contract_for(self, problem, mesh):
        return self.estimator.contract_for(problem, mesh)

    def squared_indicators(self, solution):
        return self.factor * self.estimator.squared_indicators(solution)


def verdicts(job):
    name, degree, estimator, seed = job
    case = abem.catalog.load(name, degree)
    limit = MAX_ELEMENTS[case.mesh.dimension]
    if isinstance(getattr(estimator, "estimator", None), abem.HH2):
        limit //= 2  # It solves on the uniformly refined meshes.
    report = abem.verify(case.problem, case.mesh, estimator, case.refinement, seed, max_elements=limit)
    proven = estimator.contract_for(case.problem, case.mesh).proven if hasattr(estimator, "contract_for") else ()
    return {check: result.verdict for check, result in report.items()}, proven, report.refuted


def proven_jobs():
    residual, hh2 = abem.WeightedResidual(), abem.HH2()
    lowest = {"slit": 0, "slit-hypersingular": 1, "square": 0, "square-hypersingular": 1}
    plane = [(n, d + k, e) for n, d in lowest.items() for k in range(3) for e in (residual, hh2)]
    plane += [(n, None, residual) for n in ("l-shape-dirichlet", "l-shape-neumann", "oscillating-dirichlet")]
    names = ("square-screen", "l-screen", "cube", "square-screen-hypersingular", "l-screen-hypersingular")
    space = [(n, None, e) for n in names for e in (residual, hh2)] + [
        ("square-screen", 1, residual),
        ("fichera-neumann", None, residual),
    ]
    cases = [*itertools.islice(itertools.cycle(plane), 188), *space]
    factors = 10.0 ** np.random.default_rng(1).integers(-20, 21, len(cases))
    return [(n, d, Scaled(e, factors[k]), 2000 + k) for k, (n, d, e) in enumerate(cases)][::-1]


def proven(pool):
    jobs, counts, broken_laws = proven_jobs(), Counter(), 0
    for job, (found, names, refuted) in zip(jobs, pool.map(verdicts, jobs), strict=True):
        counts.update(found[name] for name in names)
        broken_laws += any(not name.startswith("A") for name in refuted)
        for name in (name for name in names if found[name] != "supported"):
            print(
                f"  {job[0]}, degree {job[1]}, {type(job[2].estimator).__name__}, seed {job[3]}: {name} {found[name]}"
            )
    print(f"{len(jobs)} runs, {counts.total()} proven axioms: {dict(counts)}; runs with a refuted law: {broken_laws}")


def faults(pool):
    for title, gallery in (("first", FIRST), ("second", SECOND)):
        jobs = [(FAULTS[fault][0], None, Faulty(fault), seed) for fault in gallery for seed in range(SEEDS)]
        missed = Counter(job[2].fault for job, row in zip(jobs, pool.map(verdicts, jobs), strict=True) if not row[2])
        print(f"{title} half: {len(jobs) - missed.total()} of {len(jobs)} refuted; missed: {dict(missed)}")


def exponents(pool):
    for error in (-0.5, -0.4, -0.3, -0.2, -0.1, 0.05, 0.1, 0.2):
        jobs = [(name, None, Faulty(error), seed) for name in ("slit", "slit-hypersingular") for seed in range(2)]
        rows = list(pool.map(verdicts, jobs))
        refuted, flagged = sum(bool(row[2]) for row in rows), sum(row[0]["A1 elementwise"] == "refuted" for row in rows)
        print(
            f"weight h^{1 + error:g}: of {len(jobs)} runs, {refuted} refute an axiom and {flagged} the elementwise A1"
        )


if __name__ == "__main__":
    os.environ["NUMBA_NUM_THREADS"] = "1"
    sys.stdout.reconfigure(line_buffering=True)
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as executor:
        for part in sys.argv[1:] or ["proven", "faults", "exponents"]:
            {"proven": proven, "faults": faults, "exponents": exponents}[part](executor)
