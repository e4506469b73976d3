"""The engine's constants. All but `LATENCY` are ratios, so they hold at any size and rate.

A *round* is one reading of every anchor in view, the *reach* is the target's mean distance from
those anchors, and the *response* is the time in which the filter follows a manoeuvre.
"""

from typing import NamedTuple


class ErrorModel(NamedTuple):
    """Standard deviations of a site's errors. All but `scale` are in those of the white noise.

    All anchors share the constant `offset` and the Gauss-Markov bias `common`. Each has its own
    constant `bias` and `gauss_markov` bias, which decorrelates as the bearing turns by `angle`
    radians. `log_odds` is the model's prior.
    """

    offset: float
    scale: float
    common: float
    bias: float
    gauss_markov: float
    angle: float
    log_odds: float


ERROR_MODELS = (
    ErrorModel(0, 0, 0, 0, 0, 1, -0.3),  # ideal, as in a simulation; this one must be first
    ErrorModel(6, 0.013, 1, 0.8, 1, 0.8, 0),  # good radios whose antenna delay is not set
    ErrorModel(12, 0.012, 7, 1, 2.5, 0.15, 0),  # the tag's own antenna and the ground reflection
    ErrorModel(15, 0.007, 4, 2, 2.2, 0.6, 0),  # unequal anchors
    ErrorModel(6, 0.05, 0, 0.4, 0.4, 0.4, -1),  # a wrong signal speed or clock
    ErrorModel(15, 0.025, 5, 6, 12, 0.25, -1),  # obstacles: errors far above the noise
)
# Errors that move the track but fit the readings cannot be seen, so no model that allows for
# them may fall below this share of the best one.
MODEL_FLOOR = 0.06
# Correlated errors are not evidence again at each reading. A scan's likelihood counts this much
# for a parked target, and in full for one whose bearings turn by TEMPERING_ANGLE radians a round.
TEMPERING = 0.025
TEMPERING_ANGLE = 0.15
IDEAL_TEMPERING = 0.5  # the least, for the ideal model, under which errors are not correlated
# The circular variance of the anchors' bearings (about ±20°) below which an offset or a scale
# looks like a shift of the target, and is learned only in part.
SURROUNDED = 0.13
# Seconds by which real drivers stamp a reading late. Nothing in the readings can show this.
LATENCY = 0.1

# First guesses, which the first MEMORY rounds replace.
START_NOISE = 0.015  # of the reach
START_SPEED = 0.25  # of the reach, per round; faster than this cannot be tracked
START_INDEX = 0.4  # Kalata's tracking index, and the radians of a turn per round

MODE_NOISE_RATIO = 25.0  # between the process noises of adjacent modes: a factor 5 in acceleration
SWITCHING = 0.25  # changes of mode per response; a shorter mode could not be recognised
DRIFT = 0.1  # the share by which a speed, turn rate or process noise changes per response
TURN_SPREAD = 0.25  # of a new turn's rate about the usual one
CORNER = 0.1  # of the site: a target must be able to turn round within this, or it would leave
VERTICAL = 0.05  # of the process noise, since even drones move mostly level

MEMORY = 32.0  # observations for a scale to be good to about a quarter
LONG_MEMORY = 400.0  # and for the noise to be good to a few per cent

OUTLIER_PROBABILITY = 0.02  # of a reading from an anchor with a clean record
OUTLIER_WIDTH = 4.0  # of the Cauchy tail, in standard deviations of the noise
NLOS_SKEW = 0.75  # a blocked path reads long seven times as often as short
OUTLIER_MEMORY = 6.0  # readings in a run of outliers
FREEDOM = 4.0  # of Student's t in a fix, which has few readings to tell an outlier by

PRUNING_LOG_ODDS = 12.0  # log-odds at which a hypothesis is dropped: 1 in 160,000
COMPACT = 0.25  # of the reach: across a wider ellipse, circles are too bent for a Kalman filter
GAP = 3.0  # rounds of silence that random losses do not explain

# These bound the time per reading.
MOST_SLOTS = 16  # anchors with error states of their own
MOST_HYPOTHESES = 4
