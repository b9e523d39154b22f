"""Linear algebra on small matrices, whose two axes come first. Any further axes are independent lanes."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsrgm_kernels.arrays import total
from jaxsrgm_kernels.elementary import once

_SWEEPS = 7  # Jacobi's method converges quadratically; this is ample for 15 rows
_MOST_ROTATED = 8


def identity(like: Array) -> Array:
    """Whether each entry is on the diagonal, in a shape that broadcasts to the matrix `like`."""
    return jnp.asarray(np.eye(len(like), dtype=bool).reshape(like.shape[:2] + (1,) * (like.ndim - 2)))


def diagonal(matrix: Array) -> Array:
    """The diagonal."""
    return total(jnp.where(identity(matrix), matrix, 0.0)) if len(matrix) else matrix.sum(axis=0)


def solve(matrix: Array, vector: Array) -> tuple[Array, Array]:
    """Gauss-Jordan elimination without pivoting, and whether the matrix is positive definite."""
    definite, on_diagonal = jnp.array(True), identity(matrix)
    for j in range(len(vector)):
        pivot, column = matrix[j, 0], matrix[:, 0]
        definite &= pivot > 0
        # Row j is divided by its pivot; each other row loses a multiple of it.
        factor = once(jnp.where(on_diagonal[j], 1.0, -column) / pivot)
        vector = jnp.where(on_diagonal[j], 0.0, vector) + factor * vector[j]
        rest = matrix[:, 1:]
        matrix = jnp.where(on_diagonal[j][:, None], 0.0, rest) + factor[:, None] * rest[j]
    return vector, definite


def _large_eigen(matrix: Array) -> tuple[Array, Array]:
    """`eigen` by LAPACK. The lone rows get the least eigenvalues for the time being, so that they come first."""
    own = jnp.moveaxis(jnp.nan_to_num(matrix, posinf=0.0, neginf=0.0), (0, 1), (-2, -1))
    eye = np.eye(len(matrix), dtype=bool)
    lone = jnp.all(eye | (own == 0), axis=-1)
    below = (jnp.abs(own).sum(axis=-1).max(axis=-1, keepdims=True) + 1) * np.linspace(-3, -2, len(matrix))
    values, vectors = jnp.linalg.eigh(jnp.where(eye & lone[..., None], below[..., None], own))
    place = jnp.argsort(jnp.argsort(~lone, axis=-1), axis=-1)
    values = jnp.where(lone, jnp.diagonal(own, axis1=-2, axis2=-1), jnp.take_along_axis(values, place, -1))
    vectors = jnp.where(
        lone[..., None], eye, jnp.take_along_axis(vectors.swapaxes(-1, -2), place[..., None], -2)
    )
    return jnp.moveaxis(values, -1, 0), jnp.moveaxis(vectors, (-2, -1), (0, 1))


def eigen(matrix: Array) -> tuple[Array, Array]:
    """The eigenvalues of a symmetric matrix, unsorted, and its eigenvectors as rows, by Jacobi rotations.

    A row that is zero off the diagonal keeps its place and its unit vector.
    """
    k = len(matrix)
    if k > _MOST_ROTATED:
        return _large_eigen(matrix)
    rows = np.arange(k).reshape((k,) + (1,) * (matrix.ndim - 1))
    pairs = jnp.asarray(np.transpose(np.triu_indices(k, 1)))

    def rotate(turn: Array | int, state: tuple[Array, Array]) -> tuple[Array, Array]:
        matrix, vectors = state
        p, q = (0, 1) if k == 2 else pairs[turn % len(pairs)]
        gap, twice = matrix[q, q] - matrix[p, p], 2 * matrix[p, q]
        tangent = twice / (gap + jnp.where(gap < 0, -1.0, 1.0) * jnp.hypot(gap, twice))
        tangent = once(jnp.where(twice == 0, 0.0, tangent))
        cosine = once(lax.rsqrt(1 + tangent * tangent))

        def turned(a: Array) -> Array:
            first, second = cosine * (a[p] - tangent * a[q]), cosine * (a[q] + tangent * a[p])
            return jnp.where(rows == p, first, jnp.where(rows == q, second, a))

        return turned(turned(matrix).swapaxes(0, 1)), turned(vectors)

    state = matrix, jnp.broadcast_to(identity(matrix), matrix.shape).astype(matrix.dtype)
    if k >= 2:
        state = rotate(0, state) if k == 2 else lax.fori_loop(0, _SWEEPS * len(pairs), rotate, state)
    return diagonal(state[0]), state[1]
