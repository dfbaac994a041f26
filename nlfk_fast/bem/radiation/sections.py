"""The rational form of the fit, in frequencies divided by the top of the wave band.

    A + B / s = A_inf + sum_k (beta_k w_k^2 + alpha_k s) / (s^2 + 2 zeta_k w_k s + w_k^2),  s = i omega

with symmetric matrices A_inf, beta_k and alpha_k. The impedance is s times the sum, so it vanishes at zero
frequency. The alphas add up to zero, so it has no direct term. Given the poles, the form is linear in its
2 x poles free coefficients: A_inf, the betas, and the alphas less one.
"""

from functools import cache

import numpy as np

from nlfk_fast.arrays import Complexes, Floats


@cache
def expansion(count: int) -> Floats:
    """The matrix from free coefficients to (A_inf, betas, alphas). Its columns are orthonormal."""
    matrix = np.eye(2 * count + 1, 2 * count)
    matrix[count + 1 :, count + 1 :] = np.linalg.svd(np.ones((1, count)))[2][1:].T
    return matrix


def terms(poles: Complexes, omega: Floats) -> Complexes:
    """What A_inf, each beta and each alpha add to A + B / s: (frequencies, 2 poles + 1)."""
    s = 1j * omega[:, None]
    section = 1 / ((s - poles) * (s - poles.conj()))
    return np.hstack([np.ones_like(s), np.abs(poles) ** 2 * section, s * section])


def residues(poles: Complexes, coefficients: Floats) -> Complexes:
    """R_k, for an impedance of sum_k R_k / (s - p_k) + conj(R_k) / (s - conj(p_k))."""
    beta, alpha = np.split(np.tensordot(expansion(len(poles)), coefficients, 1)[1:], 2)
    p = poles[:, None, None]
    return p * (beta * np.abs(p) ** 2 + alpha * p) / (2j * p.imag)
