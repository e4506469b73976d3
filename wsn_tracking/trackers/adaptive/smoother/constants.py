"""The constants of the batch solver. Its models and their first guesses are the live engine's."""

ITERATIONS = 8
GUESS_WEIGHT = 2.0  # of a level's first guess, in observations
LOCAL_SPAN = 12.0  # well-determined parameters to each side, over which a local level is taken
LOCAL_WEIGHT = 0.1  # of the overall level in a local one, in observations
LEAST_RATIO = 1e-9  # of two variances; beyond it the Cholesky factor loses its digits
HARMONICS = 3  # of an antenna's bias over the bearing

# Shares of the live track's information. The live filter averages over error models, and real
# errors fit no single one, so a smoothed track leans on it. That is no new evidence, and a
# covariance or a calibration keeps only enough of it to hold what the readings leave loose.
LEANING, HOLDING = 0.02, 1e-5

# These bound the time per reading and the memory.
MOST_SLOTS = 24  # anchors with a Gauss-Markov bias at one time
MOST_BIASES = 64  # anchors with a constant one
MOST_PATTERNS = 24  # anchors with a bias over the bearing
WINDOW = 16_000  # readings, or steps if there are more of those
OVERLAP = 0.1  # of a window, at each end
STEPS_AT_ONCE, SCANS_AT_ONCE = 500, 20  # that are released, and tracked anew, between two pauses
HALVINGS = 6  # of a step that does not lower the cost

DENSITY_WEIGHT = 1e-4  # of the live process noise; a parked target has taught it nothing
LOOSE = 1e4  # times the process noise, where wheels say how the target moves
LEAST_NOISE = 1e-3  # of the live variance
LEAST_REDUNDANCY = 0.1  # a residual that the fit has absorbed cannot be studentised
TIP_BLUR = 1e-2  # of the noise variance, which keeps a range's gradient finite at its anchor
OUTLIER_NEIGHBOURS = 3  # an anchor's readings to each side, whose outliers make one likelier
JUMP = 5.0  # standard deviations by which the live track leaps when a rival wins
UNFIT_SPAN, UNFIT_SHARE = 96, 0.4  # readings, and their share of inliers below which it is astray
# Wheels that stand still are this exact, as a share of the noise and of YAW_NOISE in rad².
STANDSTILL, YAW_NOISE = LEAST_RATIO**0.75, 1e-2
STANDING = 1e-3  # the movement of a round in which the wheels stand
SOUND_YAW_VARIANCE = 0.3  # rad²; a live heading that is known so well is a start for the solver
LEAST_AGEING = 1e-3  # of a round's, between two knots at one time
PROBE = 1e-3  # of the noise: the step of a finite difference
PATTERN_FADE = 0.125  # of the reach, within which a bearing means little
