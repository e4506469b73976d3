"""From a tag to the body that carries it."""

from __future__ import annotations

import cmath
import math

import numpy as np

from ..core.arrays import Floats

UNKNOWN_YAW_VARIANCE = math.pi**2 / 3
KNOWN_YAW_VARIANCE = 1.0  # rad²; a wider heading is not Gaussian, and counts as none
_UNIFORM_YAW_VARIANCE = 3.0  # rad²; from here on, every heading counts alike


def take_off_arm(
    state: Floats, covariance: Floats, lever: complex, yaw: float, yaw_variance: float
) -> None:
    """In place, by the moments of an arm whose angle is Gaussian, or nearly uniform."""
    kept = math.exp(-yaw_variance / 2) * (yaw_variance < _UNIFORM_YAW_VARIANCE)
    arm, double = lever * cmath.rect(1.0, yaw), kept**4
    axes = np.array([[arm.real, -arm.imag], [arm.imag, arm.real]])
    state[:2] -= kept * axes[:, 0]
    covariance[:2, :2] += axes * ((1 + double) / 2 - kept**2, (1 - double) / 2) @ axes.T
