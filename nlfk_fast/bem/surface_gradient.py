"""The gradient along a panelled surface, of values that are known at the panels' centres."""

from typing import Any

import numpy as np

from nlfk_fast.arrays import Floats, Integers


def surface_gradient(corners: Floats, centres: Floats, normals: Floats, owners: Integers) -> Any:
    """A sparse matrix (3 panels, panels), whose row 3 i + j gives component j on panel i.

    It fits a plane to the values on the panels that touch each one, unfolded into that one's plane. Weights
    of distance^-3 keep it second-order where the panels are graded.
    """
    from scipy.sparse import coo_array

    own, other, contact = _touching(corners)
    cosine = (normals[own] * normals[other]).sum(axis=1)
    # The far side of a knife edge cannot be unfolded, and another body has a flow of its own.
    kept = (cosine > -0.9) & (owners[own] == owners[other])
    own, other, contact, cosine = own[kept], other[kept], contact[kept], cosine[kept]
    axis, beyond = np.cross(normals[other], normals[own]), centres[other] - contact
    turned = np.cross(axis, beyond)
    steps = centres[other] - centres[own] + turned + np.cross(axis, turned) / (1 + cosine[:, None])
    steps -= (steps * normals[own]).sum(axis=1, keepdims=True) * normals[own]
    weighted = steps / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-30) ** 3
    moments = np.zeros((len(centres), 3, 3))
    np.add.at(moments, own, weighted[:, :, None] * steps[:, None])
    shares = np.einsum("pij,pj->pi", np.linalg.pinv(moments, rcond=1e-6, hermitian=True)[own], weighted).ravel()
    rows = (3 * own[:, None] + np.arange(3)).ravel()
    places = np.tile(rows, 2), np.concatenate([other, own]).repeat(3)
    return coo_array((np.concatenate([shares, -shares]), places), shape=(3 * len(centres), len(centres))).tocsr()


def _touching(corners: Floats) -> tuple[Integers, Integers, Floats]:
    """Pairs of panels, both ways round, where a corner of one lies on an edge of the other, and that corner."""
    from scipy.spatial import KDTree

    starts = corners.reshape(-1, 3)
    halves = (np.roll(corners, -1, axis=1).reshape(-1, 3) - starts) / 2
    reach = np.linalg.norm(halves, axis=1)
    near = KDTree(starts).query_ball_point(starts + halves, 1.01 * reach)
    edge, corner = np.arange(len(starts)).repeat([len(some) for some in near]), np.concatenate(near).astype(int)
    off_line = np.linalg.norm(np.cross(halves[edge], starts[corner] - starts[edge]), axis=1)
    on_edge = (off_line < 0.01 * reach[edge] ** 2) & (edge // 4 != corner // 4)
    edge, corner = edge[on_edge], corner[on_edge]
    pairs = np.concatenate([[edge // 4, corner // 4], [corner // 4, edge // 4]], axis=1)
    first = np.unique(pairs[0] * len(corners) + pairs[1], return_index=True)[1]
    return pairs[0, first], pairs[1, first], starts[np.tile(corner, 2)[first]]
