"""hmat-oss on a Matérn covariance, through OpenTURNS. `benchmarks.entries` runs this as a script.

    python hmat_peer.py PROBLEM.npz RESULT.npz

It needs a build of OpenTURNS that links hmat-oss, such as Debian's python3-openturns.
"""

import resource
import sys
import time

import numpy as np
import openturns as ot

MOST_BYTES = 12 * 10**9


def main(given: str, result: str) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    problem = np.load(given)
    points = ot.Sample(problem["points"])
    model = ot.MaternModel([float(problem["length"])] * 2, [1.0], 1.5)
    model.setNuggetFactor(float(problem["noise"]))
    # By default a multiple of the identity is added, which would spoil the solution.
    ot.ResourceMap.SetAsScalar("HMatrix-RegularizationEpsilon", 0)
    settings = ot.HMatrixParameters()
    settings.setAssemblyEpsilon(float(problem["tol"]))
    settings.setRecompressionEpsilon(float(problem["tol"]))
    H = ot.HMatrixFactory().build(points, 1, True, settings)
    kernel = ot.CovarianceAssemblyFunction(model, points)
    # OpenTURNS 1.20 hands hmat-oss the tolerance only after an assembly, so the first is cut at
    # 1e-4, and `discretizeAndFactorizeHMatrix` with it. The second is the one that is timed.
    H.assemble(kernel, settings, "L")
    start = time.perf_counter()
    H.assemble(kernel, settings, "L")
    assembled = time.perf_counter()
    H.factorize("LLt")
    seconds = assembled - start, time.perf_counter() - assembled
    np.savez(result, x=np.array(H.solve(ot.Point(problem["b"]))), seconds=seconds)


if __name__ == "__main__":
    main(*sys.argv[1:])
