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

# A row of a table of lengths that may be blocked. WHITE is the variance of its white noise, and its
# density is raised to EXPONENT. EARLIER is the row of that anchor's reading in the snapshot before,
# or -1. The clues of the reading itself come last.
PATH_ANCHOR, PATH_SNAPSHOT, PATH_LENGTH, WHITE, EXPONENT, WALLS, EARLIER, FIRST_CLUE = range(8)
READING_CLUES = 4
PATH_COLUMNS = FIRST_CLUE + READING_CLUES

# A row of their anchors. The given x, y and z come first. LEEWAY is the factor on the spread of
# its shift, and 0 pins it. The last three add to the offset, the log-odds and the log-excess.
LEEWAY, MOVE_X, MOVE_Y, OWN_BIAS, OWN_ODDS, OWN_EXCESS, ANCHOR_COLUMNS = range(3, 10)

# The parameters that all anchors share. LOG_LASTING is of a clear path's lasting error, LOG_MARGIN
# of how far targets stray outside the anchors, and the SPREADS of the anchors' own columns.
# PERSISTENCE is the log-odds that an excess is the earlier one, give or take the share LOG_DRIFT.
# MEMORY is the log-odds of the correlation of a clear path's lasting error with the earlier one.
PATH_OFFSET, PATH_SCALE, LOG_LASTING, PEAK, PERSISTENCE, LOG_DRIFT, MEMORY, LOG_MARGIN = range(8)
MOVE_SPREAD, BIAS_SPREAD, ODDS_SPREAD, EXCESS_SPREAD, ODDS = range(8, 13)
# The weights in the log-odds of blocking, and in the logarithm of its excess: a constant, a far
# anchor, an obstacle on the way, further ones, and then the reading's clues.
USUAL, FAR, WALL, MORE_WALLS, CLUE_WEIGHTS = range(5)
EXCESS = ODDS + CLUE_WEIGHTS + READING_CLUES
PATH_PARAMETERS = EXCESS + CLUE_WEIGHTS + READING_CLUES
