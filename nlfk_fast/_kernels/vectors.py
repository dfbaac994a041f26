"""Vectors as tuples of three, and matrices as tuples of three rows. Entries are lanes or plain numbers."""

from typing import Any, TypeAlias

import numpy as np

from nlfk_fast._kernels.compiling import inline
from nlfk_fast._kernels.lanes import Lanes, Rows, like, maximum, sqrt

Vector: TypeAlias = tuple[Any, Any, Any]
Matrix: TypeAlias = tuple[Vector, Vector, Vector]


@inline
def vector_at(source: Rows | np.ndarray, first: int) -> Vector:
    return source[first], source[first + 1], source[first + 2]


@inline
def matrix_at(source: Rows | np.ndarray, first: int) -> Matrix:
    return vector_at(source, first), vector_at(source, first + 3), vector_at(source, first + 6)


@inline
def put_vector(target: Rows, first: int, a: Vector) -> None:
    target[first], target[first + 1], target[first + 2] = a


@inline
def put_matrix(target: Rows, first: int, m: Matrix) -> None:
    put_vector(target, first, m[0])
    put_vector(target, first + 3, m[1])
    put_vector(target, first + 6, m[2])


@inline
def vector_like(model: Any, a: Vector) -> Vector:
    return like(model, a[0]), like(model, a[1]), like(model, a[2])


@inline
def matrix_like(model: Any, m: Matrix) -> Matrix:
    return vector_like(model, m[0]), vector_like(model, m[1]), vector_like(model, m[2])


@inline
def plus(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inline
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inline
def times(factor: Lanes, a: Vector) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@inline
def dot(a: Vector, b: Vector) -> Lanes:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def length(a: Vector) -> Lanes:
    """Never quite zero, so that it can divide."""
    return sqrt(maximum(1e-30, dot(a, a)))


@inline
def turned(m: Matrix, a: Vector) -> Vector:
    return dot(m[0], a), dot(m[1], a), dot(m[2], a)


@inline
def transposed(m: Matrix) -> Matrix:
    return (m[0][0], m[1][0], m[2][0]), (m[0][1], m[1][1], m[2][1]), (m[0][2], m[1][2], m[2][2])


@inline
def product(a: Matrix, b: Matrix) -> Matrix:
    columns = transposed(b)
    return turned(columns, a[0]), turned(columns, a[1]), turned(columns, a[2])
