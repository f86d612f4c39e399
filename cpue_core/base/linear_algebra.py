"""Small dense problems, solved with little overhead: a stepwise table needs thousands."""

import numpy as np
from scipy.linalg import lapack

from cpue_core.base.arrays import Floats, Ints

_ALIASED = 1e-9


def cholesky(matrix: Floats) -> Floats | None:
    factor, failed = lapack.dpotrf(matrix, lower=True)
    return None if failed else factor


def solve(matrix: Floats, vector: Floats) -> Floats:
    """For a symmetric matrix. Where it is not positive definite, the result still points uphill."""
    _, solution, failed = lapack.dposv(matrix, vector, lower=True)
    if not failed:
        return solution
    scale = 1 / np.sqrt(np.maximum(np.abs(np.diag(matrix)), 1e-300))
    values, vectors = np.linalg.eigh(matrix * scale * scale[:, None])
    return scale * (vectors @ (vectors.T @ (scale * vector) / np.maximum(np.abs(values), 1e-12)))


def independent_columns(gram: Floats) -> Ints:
    """The columns of X, given XᵀX, that are no combination of earlier ones. R drops the same columns."""
    sizes = np.diag(gram)
    factor = cholesky(gram)
    if factor is not None and (np.diag(factor) ** 2 > _ALIASED * sizes).all():
        return np.arange(len(gram))
    factor = np.zeros(gram.shape)
    kept: list[int] = []
    for column in range(len(gram)):
        rest = gram[column:, column] - factor[column:, : len(kept)] @ factor[column, : len(kept)]
        if rest[0] > _ALIASED * sizes[column]:
            factor[column:, len(kept)] = rest / np.sqrt(rest[0])
            kept.append(column)
    return np.array(kept, dtype=np.intp)


def square_root(covariance: Floats) -> Floats:
    """The symmetric root, which exists for a singular covariance too and does not depend on eigenvectors' signs."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
