"""Many small problems at once: sums and penalised least squares over groups of adjacent rows."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from pipefit.hydraulics.constants import Array, Index, Mask

Item = TypeVar("Item", bound=np.generic)


@dataclass(frozen=True)
class Groups:
    """Rows sorted by a label. Reductions give one value a group; `spread` gives it back to the rows."""

    labels: Index

    @cached_property
    def starts(self) -> Index:
        return np.flatnonzero(np.diff(self.labels, prepend=-1))

    @cached_property
    def sizes(self) -> Index:
        return np.diff(self.starts, append=len(self.labels))

    def spread(self, values: NDArray[Item]) -> NDArray[Item]:
        return np.repeat(values, self.sizes, axis=0)

    def first(self, values: NDArray[Item]) -> NDArray[Item]:
        return values[self.starts]

    def sum(self, values: NDArray[Any]) -> Array:
        return np.add.reduceat(np.asarray(values, dtype=float), self.starts)

    def mean(self, values: Array) -> Array:
        """Of the values that are not NaN."""
        known = ~np.isnan(values)
        return self.sum(np.where(known, values, 0.0)) / self.sum(known)

    def max(self, values: Array) -> Array:
        return np.fmax.reduceat(values, self.starts)

    def min(self, values: Array) -> Array:
        return np.fmin.reduceat(values, self.starts)

    def argmax(self, values: Array) -> Index:
        """The first row with each group's largest value. There must be no NaN."""
        largest = np.flatnonzero(values == self.spread(self.max(values)))
        return largest[np.searchsorted(largest, self.starts)]


@dataclass(frozen=True)
class Solution:
    """Penalised least squares, one problem a group."""

    coefficients: Array
    covariance: Array
    misfit: Array  # the weighted sum of squared residuals
    penalty: Array  # what the priors add to it
    parameters: Array  # the effective number that the data determine
    log_volume: Array  # the logarithm of the covariance's determinant


def moments(groups: Groups, columns: Array, weight: Array) -> Array:
    """Each group's weighted sums of products of the columns (one column a row of `columns`)."""
    count = len(columns)
    sums = np.empty((len(groups.starts), count, count))
    for i in range(count):
        weighted = weight * columns[i]
        for j in range(i + 1):
            sums[:, i, j] = sums[:, j, i] = groups.sum(weighted * columns[j])
    return sums


def regress(sums: Array, precision: Array) -> Solution:
    """Fit the last column of `moments` with the others, each coefficient having a zero-mean normal prior.

    `precision` is one over the prior's variance, a row for each group; 0 leaves a coefficient free.
    """
    normal, right = sums[:, :-1, :-1], sums[:, :-1, -1]
    diagonal = np.arange(normal.shape[1])
    penalised = normal.copy()
    # The tiny ridge keeps one group with collinear columns from stopping all the others.
    penalised[:, diagonal, diagonal] = normal[:, diagonal, diagonal] * (1 + 1e-12) + precision + 1e-200
    covariance, log_volume = _inverse(penalised)
    coefficients = np.einsum("gij,gj->gi", covariance, right)
    penalty = np.einsum("gi,gi->g", precision, coefficients**2)
    misfit = sums[:, -1, -1] - np.einsum("gi,gi->g", coefficients, right) - penalty
    parameters = np.einsum("gij,gji->g", covariance, normal)
    return Solution(coefficients, covariance, np.maximum(misfit, 0), penalty, parameters, log_volume)


def _inverse(matrices: Array) -> tuple[Array, Array]:
    """Inverses of small positive-definite matrices, and their log determinants.

    The sweep runs across all the matrices at once, where numpy would call LAPACK for each and stop at
    the first singular one.
    """
    log_volume = np.zeros(len(matrices))
    swept = np.ascontiguousarray(matrices.transpose(1, 2, 0))
    for pivot in range(len(swept)):
        scale = 1 / swept[pivot, pivot]
        log_volume += np.log(scale)
        row = swept[pivot] * scale
        swept -= swept[:, pivot, None] * row
        swept[pivot], swept[:, pivot], swept[pivot, pivot] = row, row, -scale
    return -swept.transpose(2, 0, 1), log_volume


@dataclass(frozen=True)
class Rows:
    """A dataclass whose fields are all arrays of one length."""

    def take(self, which: Index | Mask) -> Self:
        return replace(self, **{field.name: getattr(self, field.name)[which] for field in fields(self)})
