"""Linear motion models for the state [x, y, vx, vy]."""

from __future__ import annotations

import math

import numpy as np

from ..core.arrays import Floats


def transition(dt: float, turn_rate: float = 0.0) -> Floats:
    """F (4, 4) of a coordinated turn, which is constant velocity at a `turn_rate` of 0."""
    sin, cos = math.sin(turn_rate * dt), math.cos(turn_rate * dt)
    along, across = dt, 0.0
    if abs(turn_rate) > 1e-12:
        along, across = sin / turn_rate, 2 * math.sin(turn_rate * dt / 2) ** 2 / turn_rate
    return np.array(
        [[1, 0, along, -across], [0, 1, across, along], [0, 0, cos, -sin], [0, 0, sin, cos]]
    )


def acceleration_gain(dt: float) -> Floats:
    """G (4, 2): the effect of an acceleration that is held for one step."""
    return np.array([[dt * dt / 2, 0], [0, dt * dt / 2], [dt, 0], [0, dt]])


def held_noise(dt: float, variance: float) -> Floats:
    """Q (4, 4) of a random acceleration that is held for one step."""
    gain = acceleration_gain(dt)
    return variance * gain @ gain.T


def white_noise(dt: float, density: float) -> Floats:
    """Q (4, 4) of white acceleration with `density` in m^2/s^3."""
    a, b, c = density * dt**3 / 3, density * dt**2 / 2, density * dt
    return np.array([[a, 0, b, 0], [0, a, 0, b], [b, 0, c, 0], [0, b, 0, c]])


def damped_step(dt: float, persistence: float, density: float) -> tuple[Floats, Floats]:
    """F and Q (4, 4) of a velocity that is kept for about `persistence` (Ornstein-Uhlenbeck)."""
    tau, lost = persistence, -math.expm1(-dt / persistence)
    a = tau**3 * (dt / tau - lost - lost**2 / 2) if lost > 1e-4 else dt**3 / 3  # or digits are lost
    b, c = (tau * lost) ** 2 / 2, tau * lost * (2 - lost) / 2
    along, kept = tau * lost, 1 - lost
    return (
        np.array([[1, 0, along, 0], [0, 1, 0, along], [0, 0, kept, 0], [0, 0, 0, kept]]),
        density * np.array([[a, 0, b, 0], [0, a, 0, b], [b, 0, c, 0], [0, b, 0, c]]),
    )


def switching_matrix(count: int, stay: float) -> Floats:
    """A Markov matrix that stays with probability `stay` and else picks any other mode."""
    if count == 1:
        return np.ones((1, 1))
    matrix = np.full((count, count), (1 - stay) / (count - 1))
    np.fill_diagonal(matrix, stay)
    return matrix
