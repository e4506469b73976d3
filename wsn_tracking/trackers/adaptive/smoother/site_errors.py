"""The errors of the path lengths that are not white: constant, by bearing, and Gauss-Markov."""

from __future__ import annotations

import numpy as np

from ....core.arrays import Floats, Indices, Mask
from ....models.sensing import lengths_of, ranges_at
from ..filter.constants import AGEING, COMMON_LASTS, GAP
from ..filter.readings import NO_GROUP
from . import constants
from .knots import Knots
from .terms import Level, Linear, near_zero

_NONE = -1


def _slots(knot_of: Indices, anchors: Indices, shape: tuple[int, int]) -> tuple[Indices, Indices]:
    """Each reading's slot, and the anchor that has each slot at each knot.

    An anchor that is out of view gives up its slot when another needs it.
    """
    if anchors.max() < shape[1]:
        return anchors, np.broadcast_to(np.arange(shape[1]), shape)
    owners, slots = np.full(shape, _NONE), []
    slot_of: dict[int, int] = {}
    heard_at: dict[int, int] = {}
    for knot, anchor in zip(knot_of.tolist(), anchors.tolist(), strict=True):
        heard_at[anchor] = knot
        if anchor not in slot_of:
            if len(slot_of) < shape[1]:
                slot_of[anchor] = len(slot_of)
            elif heard_at[stalest := min(slot_of, key=heard_at.__getitem__)] < knot - GAP:
                slot_of[anchor] = slot_of.pop(stalest)
            if anchor in slot_of:
                owners[knot, slot_of[anchor]] = anchor
        slots.append(slot_of.get(anchor, _NONE))
    taken_at = np.maximum.accumulate(np.arange(shape[0])[:, None] * (owners != _NONE))
    return np.array(slots), np.take_along_axis(owners, taken_at, axis=0)


def _gauss_markov(columns: Indices, angles: Floats, is_same: Mask, variance: float) -> Linear:
    """Processes (knots, k) that lose the share 1 - exp(-angle) from one knot to the next."""
    kept = np.vstack([np.zeros(columns.shape[1]), np.exp(-angles) * is_same])
    pairs = np.stack([np.vstack([columns[:1], columns[:-1]]), columns], axis=-1)
    values = np.stack([-kept, np.ones_like(kept)], axis=-1) / np.sqrt(1 - kept**2)[..., None]
    return Linear(pairs.reshape(-1, 2), values.reshape(-1, 2), Level(variance))


class SiteErrors:
    """The unknowns that add to each length, as in the engine's `ErrorModel`.

    `rows` are those of the anchors that were heard, the most often heard first, and `anchors` has
    each reading's index into them. An antenna's `pattern` over the bearing repeats with every lap,
    so a calibration needs it, or it would take each lap for new evidence.
    """

    def __init__(self, knots: Knots, positions: Floats, is_calibration: bool) -> None:
        """`positions` are the anchors', from the knots' origin."""
        readings, guess = knots.readings, knots.guesses.errors
        rows, index, counts = np.unique(readings["row"], return_inverse=True, return_counts=True)
        order = np.argsort(-counts, kind="stable")
        self.rows: Indices = rows[order].astype(int)
        self.anchors: Indices = np.argsort(order)[index]
        self.offset, self.scale = knots.constants(2).tolist()
        self.biases = knots.constants(min(len(rows), constants.MOST_BIASES))
        has_patterns = is_calibration and len(rows) <= constants.MOST_PATTERNS
        self.patterns = knots.constants(len(rows) * has_patterns, 2 * constants.HARMONICS)
        least = constants.LEAST_RATIO**0.5 * knots.guesses.noise
        # In differences a scale looks much like a height, so the live filter leaves it too.
        scale = guess.scale**2 * (readings["group"] == NO_GROUP).any() + 1e-12
        self.scale_prior = near_zero(np.array(self.scale), Level(scale, np.inf))
        self.terms = [
            near_zero(np.array(self.offset), Level(guess.offset**2 + least, np.inf)),
            self.scale_prior,
            near_zero(self.biases, Level(guess.bias**2 + least)),
        ]
        if len(self.patterns):
            self.terms.append(
                near_zero(
                    self.patterns, Level(guess.gauss_markov**2 / constants.HARMONICS / 2 + least)
                )
            )

        knot_of = knots.before[readings["step"].astype(int)]
        slots, owners = _slots(knot_of, self.anchors, knots.gauss_markov.shape)
        steps, is_linked = knots.steps[knots.at], knots.is_linked[:-1, None]
        dt = np.abs(np.diff(knots.times))[:, None]
        travel = np.linalg.norm(steps["mean"][1:, 3:], axis=1, keepdims=True) * dt
        ageing = np.clip(dt / steps["period"][1:, None], constants.LEAST_AGEING, 1.0) * AGEING
        offsets = (steps["mean"][1:, :3] - knots.origin)[:, None] - positions[self.rows][owners[1:]]
        distances = lengths_of(offsets, knots.guesses.noise)
        own = (travel / distances + ageing) / guess.angle
        shared = (travel / steps["reach"][1:, None] + ageing) / (COMMON_LASTS * guess.angle)
        is_same = is_linked & (owners[1:] == owners[:-1])
        self.gauss_markov = _gauss_markov(
            knots.gauss_markov, own, is_same, guess.gauss_markov**2 + least
        )
        self.terms += [
            self.gauss_markov,
            _gauss_markov(knots.common, shared, is_linked, guess.common**2 + least),
        ]

        self._noise, self._near = (
            knots.guesses.noise,
            constants.PATTERN_FADE * np.median(steps["reach"]),
        )
        has_bias, self.has_slot = self.anchors < len(self.biases), slots != _NONE
        ones = np.ones(len(readings))
        sizes = ones if is_calibration else np.sqrt(readings["lasting"])  # it reports metres
        self._values = np.column_stack([ones, ones, has_bias * sizes, self.has_slot * sizes])
        self.columns: Indices = np.column_stack(
            [
                np.full(len(readings), self.scale),
                np.full(len(readings), self.offset),
                knots.common[knot_of, 0],
                self.biases[self.anchors * has_bias],
                knots.gauss_markov[knot_of, slots],
                *([self.patterns[self.anchors]] if len(self.patterns) else []),
            ]
        )

    def model(self, x: Floats, offsets: Floats) -> tuple[Floats, Floats, Floats]:
        """For tags at `offsets` (n, 3) from the anchors: the lengths, their gradients (n, 3) by the
        offsets, and their derivatives by the unknowns in `columns`.

        The pattern fades right under an anchor and close to it, where a bearing means nothing.
        """
        distances, gradients = ranges_at(offsets, constants.TIP_BLUR * self._noise)
        gradients *= 1 + x[self.scale]
        parts, unknowns = [distances[:, None], self._values], x[self.columns]
        if len(self.patterns):
            radii = lengths_of(offsets, self._near**2)
            bearings = (offsets[:, 0] + 1j * offsets[:, 1]) / radii
            waves = np.vander(bearings, constants.HARMONICS + 1, increasing=True)
            amplitudes = unknowns[:, -self.patterns.shape[1] :].copy().view(complex).conj()
            slopes = (waves[:, :-1] * amplitudes) @ np.arange(1, constants.HARMONICS + 1) / radii
            gradients -= offsets * ((slopes * bearings).real / radii)[:, None]
            gradients[:, :2] += slopes.conj().view(float).reshape(-1, 2)
            parts.append(waves.view(float)[:, 2:])
        factors = np.hstack(parts)
        return distances + np.einsum("ij,ij->i", factors, unknowns), gradients, factors
