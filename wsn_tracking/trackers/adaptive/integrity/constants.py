"""The constants of the integrity checks. Like the engine's, they have no units.

The *scatter* is the scale of the residuals that remain after a fit.
"""

from ....core.finding import Fault

# The log-odds of each fault before any reading. A blocked path reads long, and many an anchors
# file has no heights.
PRIOR_LOG_ODDS = {
    Fault.BIASED: -3.5,
    Fault.MISPLACED: -3.5,
    Fault.SWAPPED: -5.0,
    Fault.OFFSET: -3.0,
    Fault.UNEVEN: -3.5,
    Fault.SCALE: -4.0,
    Fault.HEIGHT: 1.0,
}
# Metres against millimetres, centimetres, decimetres, inches and feet, and one way against two.
UNITS = (1000, 100, 10, 39.3701, 3.28084, 2)
ODD_SCALE_LOG_ODDS = -4.0  # of any other scale
SHORT_LOG_ODDS = -2.0  # of a bias that reads short, against one that reads long
LEAST_FAULT = 6.0  # scatters; sound anchors differ by less, and the filters learn that
LEAST_JUMP = 7.0  # usual errors, by which an anchor must jump to be left out at once
LEAST_GAIN = 2.0  # the factor by which a swap, an offset or a scale must shrink the residuals
USUAL_OFFSET, USUAL_SCALE = 6.0, 0.03  # standard deviations that are no fault; scatters, and share
UNEVEN_STD = 0.15  # of the anchors' radius: their offsets, where each has its own

DECISIVE = 3.0  # log-odds by which an explanation must lead the one in force to replace it
NEGLIGIBLE = 5.0  # log-odds behind the best at which the covariance need not cover it
CONVICTION = 6.0  # the most log-odds that a fault gains from the past, or from other targets

CLIMB = 0.2  # of the anchors' radius: how far a height that is not given varies within a sample
FOUND_HEIGHT_STD = CLIMB / 2  # of that radius, for filters that start from an audit's height
OTHER_HEIGHT = 0.5  # and how far off the anchors' plane another height is tried, and may lie
SNAPSHOTS = 16  # of two rounds each, in a sample
LEAST_CORRELATION = 0.25  # between an anchor's residuals; a sample this small cannot show less
RUN = 6  # readings in a row by which an anchor is left out or taken back
LASTING = 16  # rounds for which a fault must last to be a finding
GOOD_GDOP, POOR_GDOP = 3.0, 10.0  # geometric dilution of precision

# These bound the time per reading.
MOST_SCREENED, MOST_SUSPECTS = 10, 4  # anchors that are tried for one kind of fault, and for all
MOST_FAULTS = 3
USUAL_STEPS, FEWEST_STEPS = 24, 2  # of an audit, and in a round; most are one fit
LONGEST_PAUSE = 512  # rounds between audits

# When audits come, in rounds.
SHORTEST_PAUSE = 2  # a snapshot takes so long
SOONER = 4  # times, while explanations compete; an audit takes about that part of its pause
SUSPECT_PAUSE = 64  # at the most, while some anchor has outliers
INFORMED_PAUSE = 64  # before the first, on a site that other tracks have audited
IMPRESSION_ROUNDS = (15, 31)  # at which a first track tells the site what it has seen so far
TEACHING_PAUSE = 128  # before a track tells the site again what it has learned
REPLAYED_ROUNDS = 64  # after a repair; enough for a new initiation
SNAPSHOT_SPAN = 1.8  # periods, which take in two rounds
WILD = 3.0  # times the WORST_PERCENTILE of a sample's differences, beyond which one is left out
FEWEST_SAMPLES = 6  # snapshots or pairs, for a median or a height to mean something

# Leaving an anchor out.
FAULTY_RATE = 0.5  # of outliers, at which an anchor is tested for a jump
JUMP_READINGS = 3  # from which its size is taken
OUTVOTING = 2  # sound anchors that it takes for each suspect
TRACK_LEEWAY = 2  # anchors that the track stands in for: it checks, and rules out the mirror image
ONSET_ROUNDS = 2  # by which that rate lags the jump
NEEDED_MISFIT = 0.7  # the others cannot hold the track, so all anchors are taken back

# Judging an explanation.
HYSTERESIS = 0.5  # of its threshold, at which a fault in force is kept
HEIGHT_GAIN_SHARE = 1 / 8  # of the log of LEAST_GAIN, since an offset can mimic a height
WORSE_FIT_PENALTY = 3.0  # per unit of cost, beyond a fit that is LEAST_GAIN² times worse
NOTICEABLE = LEAST_FAULT / 2  # scatters, by which a new repair must differ to restart the filters
USUAL_SCATTER = 2.0  # times the white noise, on a site with no fault
UNSTRAINED = 0.5  # of the usual offset and scale, below which a fit needs neither
WORSE_THAN_USUAL = 2.0  # times the others' mean square, at which a held anchor does not fit
EARLIEST_SHARE, FITTING_SHARE = 1 / 8, 0.7  # of its readings, of which this many must fit too
WORST_PERCENTILE, SWAP_TRACE = 90, 1 / 30  # a swap leaves residuals of this share of the pair's gap
NEAR_A_UNIT = 7 / 6  # the factor within which a scale is taken for one of UNITS
MOST_VOTE = 2 * CONVICTION  # that one target casts
CELL = 0.5  # of the anchors' distance: the way over which an anchor's errors stay alike
WHITE_CORRELATION = 0.5  # of one anchor's residuals, beyond chance, up to which they are white
FEWEST_PAIRS = 2 * SNAPSHOTS  # of successive readings, to call a sample white
LEAST_REDUNDANCY = 2  # for an audit
USUAL_CREDIT = 0.25  # the share of independent readings, before an audit has measured it
WORST_GDOP = 100.0

# Covering a rival explanation.
APART_PERCENTILE = 75  # of the gaps between two tracks, by which they count as apart
RIVAL_BLUR = 0.1  # of its spread, on the other axis too, as a rival is known only roughly
RIVAL_WIDENING = 2.0  # of the variance, from which the status is `ambiguous`

# Starting a fit, in radii of the anchors.
OFF_CENTRE = (0.05, 0.03)  # their centre itself may be a saddle
GUESS_DAMPING = 0.01  # keeps the linear solution finite for anchors in a line
FIT_REACH = 10.0  # how far away the tag may be
DIFFERENCE_SIZE = 3.0  # a usual difference is so many times smaller
