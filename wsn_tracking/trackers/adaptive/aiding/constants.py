"""The constants of the aided motion models.

The wheels' errors grow with the *movement*: the radians turned, plus the *strides* driven.
"""

STRIDE = 0.1  # of the reach, so that a machine in a field is a robot in a room, enlarged
# Standard deviations per root of movement: the position's in strides, the heading's in radians.
# They run from a good gyro on a hard floor to commanded speeds on a carpet.
WHEEL_MODES = (
    (0.003, 0.001),
    (0.01, 0.004),
    (0.03, 0.003),
    (0.03, 0.02),
    (0.08, 0.06),
    (0.3, 0.15),
)
SLOPE = 0.01  # the same for the height, where that is estimated
# First guesses: a gyro's bias (rad/s), the error per radian turned and per stride, the lag (s).
WHEEL_ERROR_STDS = (0.01, 0.1, 0.03, 0.15)
BASELINE = 0.1  # seconds over which a velocity is taken from the odometry
SCALE_STD = 0.05  # of the odometry's lengths

# Densities of the acceleration's white noise, and of the random walk of tilt and bias, in SI units.
IMU_MODES = ((1e-4, 1e-4), (1e-3, 3e-3), (1e-2, 0.1), (0.3, 3.0))
YAW_DENSITY = 1e-4  # rad²/s, with the gyro's bias
ACCELERATION_STD = 0.5  # m/s², of tilt and bias at first

# A known motion shows the anchors' errors, so their models need less caution than in a free filter.
MODEL_FLOOR = 0.02
SWITCHING = 0.005  # changes of mode per round

# The aided track is tested against the free one, as by Page's CUSUM. The free one follows the
# anchors' Gauss-Markov biases and so predicts a little better. An allowance a reading offsets that.
ALLOWANCE = 0.1
FORGIVING = 30.0  # seconds in which a failure is forgotten
VAGUER = 2.0  # an aided track that is this much less sure than the free one is of no help
MOST_CREDIT, FULL_CREDIT, LEAST_CREDIT = 10.0, 4.0, -2.0

# The track's way is compared with the odometry's since each of so many marks, this many s apart.
MARKS, MARK_INTERVAL = 12, 0.5
USUAL_DRIFT = 0.3  # of the way
ROUGH = 0.5  # the probability of the noisiest mode, from which the wheels fit badly
SMALLEST_SLIP = 0.03  # of the reach
LEAST_SLIP = 3.5  # standard deviations of the track

# While the wheels are in doubt, a heading is a radian less sure for each such share of the reach
# that the tag strays from their way, and by this share of their turn.
SPOILING_WAY, TURN_DOUBT = 0.15, 0.1
PROVING_WAY = 12.0  # stated errors, after which a hinted heading has passed its test
MIXING_ROUNDS = 6  # between two draws of a new mode; more often would only cost time
TRIAL_ROUNDS = 6  # that new copies of the free hypotheses get, before they are copied again
VAGUENESS_COST = 2 * ALLOWANCE  # a reading, so that the credit of such a track runs out
FORGIVEN_FAILURES, MOST_FAILURES = 2, 4.0  # beyond the first, the allowance becomes a toll
SOUND_SCALE = 2.0  # the factor by which odometry may be off before its heading means nothing
NEW_STRIDE = 2.0  # the factor by which the reach must change before the modes are tabulated anew
LONGEST_STEP = 0.5  # of a prediction, as a share of the time after which the sensor counts as off
SHORTEST_STEP = 1e-3  # seconds
