"""Radiation forces in time: a passive state-space fit, and the kernel for direct convolution."""

from nlfk_fast.bem.radiation.fit import RadiationFit, fit_radiation

__all__ = ["RadiationFit", "fit_radiation"]
