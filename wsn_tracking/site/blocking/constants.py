"""The constants of the census. The *reach* is the usual range, and the *noise* a clear path's."""

STRAYS = 5e-3  # the share of readings that fit neither a clear nor a blocked path
LEAST_EXCESS = 2.0  # noises, on average; a smaller one would be part of the noise
LEAST_NOISE = 0.7  # of the white noise, which is known only roughly
FINEST = 1e-3  # of the reach: the least white noise, as readings may be rounded or filtered
SMOOTH_PERCENTILE, SMOOTH_FACTOR = 25, 1.4  # of the roughness, which then gives the white noise

# The priors, each a mean and a standard deviation. The first are for a site with blocked paths.
OFFSET_STDS = (2.0, 6.0)  # noises; an offset has heavy tails beyond them
SCALE_STDS = (0.003, 0.03)
LOG_NOISE, LOG_NOISE_STDS = 0.4, (0.8, 0.8)  # over the white noise
OWN_STDS = (
    (0.5, 0.3, 0.2),
    (2.0, 1e-3, 1e-3),
)  # of an anchor's bias in noises, log-odds and excess
LOG_ODDS = ((0.0, 1.2), (-3.0, 0.3))  # of a blocked path
USUAL_EXCESS, LOG_EXCESS_STD = 0.07, 1.0  # of the reach
PEAK_STD = 1.5  # of the log-odds of the peaked density
CLUE_STDS = (1.0, 0.4)  # of a clue's weight in the log-odds, and in the logarithm of the excess
WALL_WEIGHT = (1.5, 1.5)  # of an obstacle in the log-odds, once the map has been seen to fit
MARGIN, LOG_MARGIN_STD = 0.1, 1.0  # of the reach: how far targets stray from among the anchors
MOST_CLUE = 3.0  # standard deviations
LEAST_CLUE_STD = 0.5  # so that a clue which hardly varies is not blown up

# Fitting.
POINTS, NEAR_SHARE = 64, 0.5  # drawn for each snapshot; and those near its last posterior
NEGLIGIBLE_WEIGHT = 1e-3  # of a point
FIRST_NOISE = 0.03  # of the reach; a wide start finds the broad minimum first
FIRST_STEPS, LATER_STEPS, SETTLING_STEPS = 16, 8, 4  # the last of them are halved, and averaged
DAMPING = 0.1  # of the information of one snapshot that is added for each, as few may be there
LONGEST_STEP = 0.5  # in a logarithm or a clue's weight; in noises for lengths
OWN_GAIN = 0.7  # the share of their Newton step by which the anchors' own parameters move
OWN_INFORMATION = (1.0, 0.2, 1.0)  # of a clear, of any and of a blocked reading about them
MOST_BLOCKED_DRAWS = 0.6

# The sample.
SNAPSHOTS, MOST_READINGS = 96, 12
CELL = 0.14  # of the reach; snapshots in one cell share their errors
MOST_CELL_WEIGHT = 1.5  # of them all together
GROWTH, FRESH_GROWTH = 1.4, 2.7  # of the snapshots taken, between two fits and two new starts
LONGEST_PAUSE = 2 * SNAPSHOTS  # snapshots
ROUGH_PERCENTILE, ROUGH = 80, 2.2  # of the tracks' residuals; below so many white noises, no fit

# The verdict, as log-odds of a site with blocked paths, and the share of those paths.
MOST_VOTE = 8.0  # of one snapshot
VERDICT_MEMORY, MOST_KEPT = 0.4, 30.0  # the share of the last verdict in the next, and its limit
UNLIKELY = -8.0  # below which snapshots and fits come more seldom
POSSIBLE, POSSIBLE_SHARE = -4.0, 0.1  # down to which the particle filter goes on
TELLING = 2.0  # below which its say falls, by e for each unit
TELLING_SHARE, SHARE_WIDTH = 0.14, 0.02  # and likewise for each width below this share
LIKELY, LIKELY_SHARE = 4.0, 0.06  # from which it starts, and the audits' findings are set aside
SURE, SURE_SHARE = 8.0, 0.25  # and the user is told
FIRST_WEIGHT, LEAST_WEIGHT = 3.0, 6.0  # of the snapshots, to start it; and to judge by them
FAR_OFF = 0.3  # reaches from the anchors' hull or the fix, at which a track starts it sooner
PARAMETER_DOUBT = 8.0  # the weight at which the doubt about the fit doubles a covariance

# Misplaced anchors.
MOST_SUSPECTS = 6
FEWEST_WITNESSES, WITNESS_POINTS = 3, 12  # other anchors in a snapshot, and the points they give
WITNESS_WIDENING = 3.0  # of the posterior, which the suspect may have bent
SHIFTS, RINGS, SPOKES, SHIFT_HALVINGS = (0.05, 1.0), 8, 13, 5  # that are tried; in reaches
LEAST_SHIFT = 2.0  # noises
OWN_ODDS, OWN_EXCESSES = (0.0, 3.0), (-1.0, 0.0, 1.0)  # by which a sound anchor may differ
MOVE_LOG_ODDS = -15.0  # its prior, with the cost of choosing a place
SEVERAL_SIDES = 5.0  # log-odds over a constant bias, which a shift is when seen from one side
MOSTLY_CLEAR = 0.7  # of its readings after the move, for the long ones to count too
SWAP_MISS = 0.25  # of the pair's distance

# The map.
MAP_SHIFTS, MAP_SPOKES, MAP_POINTS = (1.0, 2.0, 4.0), 8, 8  # its copies, in m; a snapshot's points
IN_OBSTACLE = 0.05  # the likelihood of a place in an obstacle, against a free one
MOST_INSIDE = 0.15  # the share of the snapshots that may surely lie in one
MAP_PERCENTILE, MAP_CONFIRMED = 85, 0.5  # of the copies' scores, and the lead over it
MAP_REFUTED = 22.0  # the lead of a copy, or of having no map
