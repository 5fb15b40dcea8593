"""A term's working columns, as weighted sums of the cohort's, and the ways in which they are changed."""

from typing import NamedTuple

import numpy as np

from mpr.kernel.jit import Array, Mask

#: A direction that has less than this share of a column's length is rounding error.
NEGLIGIBLE = 1e-8
#: The same for a variance, when it is found from products of columns, which square the rounding error.
NEGLIGIBLE_VARIANCE = 1e-10


class Block(NamedTuple):
    used: list[int]  # the cohort's columns
    weights: Array  # a row for each of those, and a column for each working column

    @property
    def width(self) -> int:
        return self.weights.shape[1]

    def columns(self, matrix: Array) -> Array:
        return self.weights.T @ matrix[self.used]

    def over(self, used: list[int]) -> Array:
        """The weights on a longer list of columns."""
        place = {column: at for at, column in enumerate(used)}
        weights = np.zeros((len(used), self.width))
        weights[[place[column] for column in self.used]] = self.weights
        return weights


INTERCEPT = Block([0], np.ones((1, 1)))


def plain(columns: list[int]) -> Block:
    return Block(columns, np.eye(len(columns)))


def joined(blocks: list[Block]) -> Block:
    used = list(dict.fromkeys(column for block in blocks for column in block.used))
    return Block(used, np.hstack([np.empty((len(used), 0)), *(block.over(used) for block in blocks)]))


def orthonormal(own: Block, parts: Block, matrix: Array, share: Array) -> Block:
    """An orthonormal basis of what a term adds to its parts. That is the same whatever the coding and the origins."""
    root = np.sqrt(share)
    columns = own.columns(matrix) * root
    others = parts.columns(matrix) * root
    length = np.sqrt(max(share.sum() - 1, 1))  # that of a standardised column
    length *= np.abs(matrix[0]).max()  # but for the unit in which the Gompertz measures its shape

    explained = np.linalg.lstsq(others.T, columns.T, rcond=NEGLIGIBLE)[0]
    explained[np.abs(explained) < 1e-12] = 0
    _, sizes, directions = np.linalg.svd((columns - explained.T @ others).T / length, full_matrices=False)
    weights = directions[sizes > NEGLIGIBLE].T / sizes[sizes > NEGLIGIBLE]
    used = joined([own, parts]).used
    return Block(used, own.over(used) @ weights - parts.over(used) @ (explained @ weights))


def sharing(own: Block, parts: Block, lower: list[int], rare: Mask, matrix: Array, share: Array) -> Block:
    """The term with nothing of its own for the `rare` rows. There it takes the value that its `parts` predict.

    `lower` lists the parts' own columns in the cohort. On the other rows, each column stays as it was. Those that are
    then superfluous, such as a rare level's dummy, go.
    """
    from scipy.linalg import qr

    used = list(dict.fromkeys([0, *lower, *parts.used, *own.used]))
    columns = matrix[used]
    common_products = (columns * (share * ~rare)) @ columns.T
    rare_products = (columns[:, rare] * share[rare]) @ columns[:, rare].T
    total = np.trace(common_products + rare_products) / len(used)

    # What the term adds to the intercept and its parts, by regression over the common rows.
    known = joined([INTERCEPT, parts]).over(used)
    weights = own.over(used)
    added = weights - known @ _solve(known.T @ common_products @ known, known.T @ common_products @ weights)

    # Some sums of the columns vanish on the common rows. Use them to cancel that addition on the rare ones.
    variances, directions = np.linalg.eigh(common_products)
    free = directions[:, variances < NEGLIGIBLE_VARIANCE * total]
    weights = weights - free @ _solve(free.T @ rare_products @ free, free.T @ rare_products @ added)

    _, triangle, order = qr(added.T @ common_products @ added, pivoting=True)
    independent = np.abs(triangle.diagonal()) > NEGLIGIBLE_VARIANCE * total
    weights = weights[:, np.sort(order[independent])]
    weights[0] = 0  # the other columns have a mean of 0, so this centres them again
    weights[np.abs(weights) < NEGLIGIBLE] = 0
    return Block(used, weights)


def _solve(products: Array, right: Array) -> Array:
    return np.linalg.lstsq(products, right, rcond=NEGLIGIBLE_VARIANCE)[0].astype(float)
