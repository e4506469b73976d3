"""Where each quantity stands in the arrays that the kernels work on."""

# A filter's state. Two follow for each anchor slot: its constant and its Gauss-Markov bias.
X, Y, Z, VX, VY, VZ, AX, AY, TURN_RATE, ORIGIN, OFFSET, SCALE, COMMON, ANCHORS = range(14)
# A bank that wheels drive has no velocity. After its position comes the odometry's alignment.
ALIGNMENT = 3

# A row of the table of motion modes. Densities are those of white noise, per second. The ENTRY
# columns are the acceleration and turn rate with which a mode begins, and how often it is chosen.
(
    MOVES,
    DAMPING,
    DENSITY,
    VERTICAL_DENSITY,
    JERK_DENSITY,
    TURN_DENSITY,
    ENTRY_ACCELERATION_VARIANCE,
    ENTRY_TURN_RATE,
    ENTRY_TURN_VARIANCE,
    ENTRY_PROBABILITY,
    MODE_COLUMNS,
) = range(11)

# A row of the table of error models. The first three variances are in noise variances. From
# NOISE_VARIANCE on it is what the model has learned, and last the likelihood of the latest scan.
(
    COMMON_VARIANCE,
    BIAS_VARIANCE,
    GAUSS_MARKOV_VARIANCE,
    CORRELATION_ANGLE,
    NOISE_VARIANCE,
    NOISE_WEIGHT,
    LOG_WEIGHT,
    PROBABILITY,
    LOG_LIKELIHOOD,
    MODEL_COLUMNS,
) = range(10)

# What a reading is: a range, the first of several lengths with one unknown origin, a later one, or
# one that its sensor model has linearised.
RANGE, FIRST_OF_GROUP, IN_GROUP, LINEAR = range(4)

# A row of an adjustment's readings. DELAY is the time within the snapshot, in snapshots.
# PRECISION is the main modality's standard deviation over this one's, and equal within a group.
SLOT, DELAY, LENGTH, GROUP, PRECISION = range(5)

# A row of an adjustment's parameters. The prior's variance is STD² + (RELATIVE_STD * scatter)².
ROLE, OWNER, VALUE, PRIOR_MEAN, STD, RELATIVE_STD, PARAMETER_COLUMNS = range(7)
# Their roles. The first four belong to the anchor in the slot OWNER.
SHIFT_X, SHIFT_Y, SHIFT_Z, ANCHOR_BIAS, ALL_OFFSET, ALL_SCALE, TAG_HEIGHT = range(7)

# A row of a table of ranges that may be blocked: the anchor's x, y and z, then these. LOG_ODDS and
# LOG_EXCESS are those of blocking, by the reading's own clues. Its density is raised to EXPONENT.
RANGE_LENGTH, LOG_ODDS, LOG_EXCESS, EXPONENT, RANGE_COLUMNS = range(3, 8)

# The clues that depend on the position: a far anchor, an obstacle on the way, and further ones.
FAR, WALL, MORE_WALLS, PLACE_CLUES = range(4)

# What a sample says of one range: the probability of a clear and of a blocked path, the excess of
# that, then the derivatives of its log-density. X and Y are the anchor's, by a clear path alone.
# The last two are each followed by one for each clue of the place.
CLEAR, BLOCKED, EXCESS, BY_X, BY_Y, BY_OFFSET, BY_SCALE, BY_NOISE, BY_PEAK, BY_ODDS = range(10)
BY_EXCESS = BY_ODDS + 1 + PLACE_CLUES
SCORE_COLUMNS = BY_EXCESS + 1 + PLACE_CLUES
