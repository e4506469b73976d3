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
USUAL_MODEL = 1  # the mildest of those for real anchors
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
SLOW_MEMORY = 2 * MEMORY  # for the period and the process noise, whose samples have heavy tails
LONG_MEMORY = 400.0  # and for the noise to be good to a few per cent
AGEING = 1 / LONG_MEMORY  # radians a round, by which a parked tag's multipath changes
COMMON_LASTS = 2.0  # times as long as an anchor's own Gauss-Markov bias

# Learning a noise level. Weights are in readings.
GUESS_WEIGHT = 0.3  # of a first guess
STD_WEIGHT = 4.0  # of what a stated std or a sensor model says
SITE_WEIGHT = 8.0  # of what other tracks have learned; this tag's antenna may differ
KEPT_WEIGHT = 0.5  # the share that is kept when the same readings are gone over again
FADING = 0.5  # the memory grows by about this much less than a reading, so a guess fades fast
NOISY = 4.0  # times the usual anchor's variance, from which one gets a level of its own
SURE_WEIGHT = 10.0  # from which chance hardly gives that
# To bound the cost, only the first rounds of each cycle teach that, and later cycles are longer.
SAMPLED_ROUNDS, ANCHOR_CYCLES, SHORT_CYCLES_FOR = 3, (8, 32), 128
FEWEST_BENDS = 8  # second differences of ranges, from which their median bounds the noise
STRANGER = 100.0  # times the known variance, for a modality that joins a running track
LEAST_NIS, LEAST_VARIANCE = 1e-3, 1e-18  # exact readings must not bring a level to 0

# Starting on a site that other tracks have used.
SITE_DOUBT = 0.1  # of a constant error's prior variance, which is added to what they have learned
TAG_DOUBT = 1.0  # the same for the offset, which is partly the tag's own antenna delay
SITE_LOG_ODDS = 3.0  # the most that their verdict on an error model counts
ALIKE_PERIODS, ALIKE_NOISES = 2.0, 4.0  # factors beyond which this tag is not like them

OUTLIER_PROBABILITY = 0.02  # of a reading from an anchor with a clean record
OUTLIER_WIDTH = 4.0  # of the Cauchy tail, in standard deviations of the noise
NLOS_SKEW = 0.75  # a blocked path reads long seven times as often as short
OUTLIER_MEMORY = 6.0  # readings over which an anchor's share of outliers is taken
OUTLIER_RUN = 6.0  # outliers in a row that count as one reading, as they share their cause
MOST_SUSPICION = 0.9  # of that share in the next one's prior; below 1, so an anchor can recover
STRAY_VARIANCES = 3.0  # what a sound anchor's outlier counts as, in learning the noise
FREEDOM = 4.0  # of Student's t in a fix, which has few readings to tell an outlier by

PRUNING_LOG_ODDS = 12.0  # log-odds at which a hypothesis is dropped: 1 in 160,000
# The most by which an error model, and the ideal one, fall behind. Errors seldom vanish.
MODEL_SPANS = (PRUNING_LOG_ODDS, 4 * PRUNING_LOG_ODDS)
COMPACT = 0.25  # of the reach: across a wider ellipse, circles are too bent for a Kalman filter
GAP = 3.0  # rounds of silence that random losses do not explain

# These keep matrices invertible where a state or a reading is exact.
JITTER = 1e-6  # of the noise variance
LEAST_NOISE, EXACT_HEIGHT = 1e-5, 1e-6  # standard deviations, in reaches

# These bound the time per reading.
MOST_SLOTS = 16  # anchors of one modality with error states of their own
MOST_SLOTS_IN_ALL = 36
MOST_HYPOTHESES = 4
CROWDED_INITIATION = MEMORY / 2  # rounds, for a track that begins cold among many
LONGEST_INITIATION = 2 * MEMORY * MOST_SLOTS  # scans
SEARCHED_SCANS = 3 * MOST_SLOTS

# Rounds, in periods.
EARLIEST_ROUND, LATEST_ROUND = 0.75, 1.5  # readings come early as well as late
IN_VIEW = GAP - 0.5  # since an anchor was heard
LONGEST_PAUSE = 2 * GAP  # a longer one is a gap, and says nothing of the period
USUAL_PAUSE = 0.75  # the quantile of the first pauses that stands for the period in that limit

# Standard deviations.
PLAUSIBLE = 2.0  # within which a value may well be the true one
GATE = 3.0  # beyond which it is not
PLAIN_SIDE = 5.0  # by which the image in the anchors' plane misfits; errors last, so above the gate
SAME_PLACE = 0.1  # within which two hypotheses differ in height alone

# The misfit: the share of outliers among the latest readings.
MISFIT_MEMORY = 6.0  # readings
SOUND_MISFIT, SUSPECT_MISFIT, LOST_MISFIT = 0.1, 0.3, 0.85  # the second calls for a search
SUSPECT_RATE = 0.25  # of one anchor's readings, from which it is watched
IGNORED = 0.1  # the probability of an inlier below which a reading has not moved the track
SURELY_IDEAL = 0.9  # the ideal model's probability at which audits are skipped
# An anchor's mean innovation over MEMORY readings, in standard deviations, that is no white noise.
LARGEST_DRIFT = 4 / (2 * MEMORY) ** 0.5

# A value that comes again.
REPEAT_MEMORY = 6.0  # readings over which an anchor's share of repeats is taken
USUAL_REPEATS = 0.5  # the others' share from which repeats are in the nature of the readings

# Hypotheses.
UNLIKELY_LOG_ODDS = PRUNING_LOG_ODDS / 2  # behind the best, at which a fix is not followed
RIVAL_HANDICAP = PRUNING_LOG_ODDS * 2 / 3  # of one that challenges a running track
CHALLENGE_COST = 2.0  # by which it must fit the latest readings better
SURE_HYPOTHESIS = 0.98  # the leader's probability at which the others do not matter
AMBIGUOUS_WIDENING = 1.5  # of the variance by the others, from which the status is `ambiguous`
LOSING_TRACK = 2.0  # times the variance of COMPACT, so that it does not come and go
SEARCH_PAUSE = 0.5  # responses between two searches that a misfit calls for
FIX_WIDENING = 4.0  # of a fix's error, at which the filters start

# The search. Lengths are in reaches.
FIX_READINGS = 3  # that give a position; any more check it
SEARCH_WIDTHS = (3.0, 1.5)  # of the prior, for ranges and for differences
SEARCH_RINGS = (0.4, 1.2)  # of starts for differences: among the anchors, and outside them
SEARCH_HEIGHTS = (0.0, 1.5, -1.5)  # of starts, in standard deviations of the height
RING_STARTS, RING_PHASE = 12, 0.2  # off the axes, on which anchors often stand
OFF_LINE = 0.1  # of the length of a line of anchors: how far beside it a search is centred
SEARCH_SLACK = 0.05  # the error that all readings have at a start
DISTINCT_FIXES = 2.0  # their squared Mahalanobis distance
MIXED_STEPS = 16  # of Gauss-Newton, with observations
MOST_SHRINKING = 20.0  # the factor by which one scan may lower the reach
LEAST_HEIGHT_STD = 0.1
PLANE_RCOND = 1e-3  # anchors that are narrower than this, for their length, span no plane
LEAST_SCALE = 0.5  # of the ranges; a lower one is a fault, and the audits' to find

CONFINING_POINTS = 200  # in the gate, among which a place outside all obstacles is looked for

# Iterating an update.
VAGUE_PREDICTION = 4.0  # times the variance of a reading or a fix, from which that pays
PRIOR_WIDENING = 2.0  # of the prediction's covariance in that fit, which has heavy tails too
LARGEST_TURN = 0.1**0.5  # radians of a step about its anchor; the cure is of first order
SURROUNDED_POWER = 4  # how sharply the partial update sets in

# Motion modes.
RARE_MODE = 0.5  # observations that each mode is credited with, at first
MODE_PRIOR_WEIGHT = 3  # observations that the first shares are worth
AGILE_PULL = 3.0  # on the process noise, against the steady mode's; lagging is the worse fault
PARKED = 0.5  # the still mode's probability, from which a target counts as standing
PARKED_KEPT = 0.5  # of the time that it has stood, at each mixing while it moves
MOSTLY_STILL = 2.0  # times its even share

# Beside the cloud engine.
CLOUD_AGREES = 2.0  # its stated errors, where silence is evidence
CLOUD_SURER = 1.5  # times, for its estimate to be reported
# Of the estimates, for the ranging engine to smooth; the second where silence is evidence.
RANGING_SHARES = (0.5, 0.9)

# Radios may read some per cent long, but hardly short. A lower scale is other errors in disguise.
LEAST_SCALE_ERROR, SCALE_PAUSE = -0.02, 4  # the second in rounds
