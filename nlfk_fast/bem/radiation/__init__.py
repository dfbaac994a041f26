"""Radiation forces in time: a passive state-space fit, and the kernel for direct convolution."""

from nlfk_fast.bem.radiation.convolution import ImpulseResponse, impulse_response
from nlfk_fast.bem.radiation.fit import RadiationFit, fit_radiation

__all__ = ["ImpulseResponse", "RadiationFit", "fit_radiation", "impulse_response"]
