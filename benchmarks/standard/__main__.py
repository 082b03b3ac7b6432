"""Solves 607 problems of CUTEst, or NIST's 27 certified fits, and checks the answers."""

import argparse
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.standard import cutest, nist
from trustsolve.solver.methods.registry import METHODS


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.standard", description=__doc__)
    parser.add_argument("suite", nargs="?", choices=["cutest", "nist"], default="cutest")
    parser.add_argument("--name", nargs="+", help="only these, such as HS71 or Misra1a")
    parser.add_argument("--method", default="auto", choices=METHODS)
    parser.add_argument("--ipopt", action="store_true", help="run IPOPT too; not for nist")
    parser.add_argument("--processes", type=int, default=1, help="at most one for each idle core")
    given = parser.parse_args(arguments)
    if given.suite == "cutest":
        known, report = cutest.CASES, cutest.report
        run = partial(cutest.run, method=given.method, with_ipopt=given.ipopt)
    elif given.ipopt:
        parser.error("--ipopt is not for nist")
    else:
        known, report, run = nist.FITS, nist.report, partial(nist.run, method=given.method)
    names = given.name or list(known)
    if unknown := [name for name in names if name not in known]:
        parser.error(f"not in {given.suite}: {', '.join(unknown)}")
    with ProcessPoolExecutor(given.processes) as pool:
        report(zip(names, pool.map(run, names), strict=True))


if __name__ == "__main__":
    main()
