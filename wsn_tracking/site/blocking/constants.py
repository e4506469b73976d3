"""The constants of the census. The *reach* is the usual range, and the *noise* a clear path's."""

STRAYS = 5e-3  # the share of readings that fit neither a clear nor a blocked path
LEAST_EXCESS = 2.0  # noises, on average; a smaller one would be part of the noise
FINEST = 4e-3  # of the reach: the least white noise, as readings may be rounded or filtered
SMOOTH_PERCENTILE, SMOOTH_FACTOR = 15, 1.25  # of the roughness, which then gives the white noise
MOST_CLUE = 3.0  # standard deviations
LEAST_CLUE_STD = 0.5  # so that a clue which hardly varies is not blown up
HULL_SIDES = 16
MOST_BLOCKED_DRAWS = 0.6  # the share of the errors in drawn points; some must be clear to be exact

# The priors are Student's t. A pair is a size, and the spread of its logarithm.
FREEDOM, NORMAL = 2.0, 100.0  # for heavy tails, and for light ones
MOVE_FREEDOM = 5.0  # lighter tails, or an anchor would go where its blocked paths are shortest
OFFSET_SPREAD, SCALE_SPREAD = 0.007, 0.001  # the first in reaches
OFFSET_FREEDOM = 1.0  # some radios read metres long
LASTING, OWN_BIAS = (0.5, 1.0), (0.5, 0.15)  # white noises: a clear path's error, and an anchor's
EXCESS, MARGIN = (0.07, 1.0), (0.05, 0.3)  # reaches; the second is how far targets stray outside
PLAINLY_OUTSIDE = 0.06  # of the distance outside: the misfit up to which a fix there is believed
MOVE = (0.011, 0.0)  # reaches, on each axis
OWN_ODDS, OWN_EXCESS = (0.3, 0.0), (0.1, 0.0)  # by which anchors differ in those logarithms
LOG_ODDS = (0.0, 1.2)  # of a blocked path
WALL_WEIGHT = (1.5, 1.5)  # of an obstacle in those, once the map has been seen to fit
CLUE_SPREADS = (0.7, 0.3)  # of a clue's weight in those, and in the logarithm of the excess
PERSISTENCE, DRIFT = (0.0, 1.5), (0.25, 0.7)  # of an excess; log-odds, and a share of it
MEMORY = (0.5, 1.5)  # the log-odds of the correlation of a clear path's lasting error
PEAK_SPREAD = 1.5  # of the log-odds of the peaked density
CLIMB = 0.05  # reaches, by which a height that was estimated may be wrong

# The chain.
SWEEPS = 8  # between two draws
COOLING = (40, 20)  # draws; the second if the last verdict was that the site is open
FIRST_DRAWS, DRAWS, SINGLE_DRAWS = 8, 32, 32
BLUR, BLURRED_SHARE = 0.02, 0.75  # reaches at the start, and of the cooling
WORK_AT_ONCE = 1500  # readings times draws, after which it pauses
# A second one starts from the filters' account, if that has such an offset and scale or leaves no
# more than such a misfit, both in reaches. In the last case it also starts with few blocked paths.
OTHER_START, OPEN_MISFIT, OPEN_ODDS = 0.05, 0.02, -2.5

# The sample.
SNAPSHOTS, MOST_READINGS = 96, 12
CELL = 0.07  # reaches, within which two snapshots are of one place
NEIGHBOURS = 0.3  # reaches, within which an excess may be alike in both
GROWTH = (1.25, 2.7)  # of the snapshots taken, between two fits; the second on an open site
LONGEST_PAUSE = 2 * SNAPSHOTS  # snapshots
FEWEST_WITNESSES = 3  # readings that any track fits
ONE_SIDED = 0.2  # reaches that the targets are plainly outside, from which there is no fit
ROUGH_PERCENTILE, ROUGH = 80, 2.0  # of the tracks' residuals; below so many white noises, no fit

# The verdict, by the share of the paths that are blocked and read over so many noises long.
PLAIN = 2.0
ALIKE_READINGS = 3.0  # that count as one in the error of that share
VERDICT_MEMORY = 0.4  # the share of the last verdict in the next
OPEN_SHARE = 0.04  # below which the first draws will do
CLEAR_SHARE = 0.04  # below which a calibration may take all paths for clear
POSSIBLE_SHARE, SHOWN_SHARE = 0.07, 0.05  # down to which the particle filter goes on; and it starts
TELLING_SHARE, SHARE_WIDTH = 0.07, 0.015  # below which its say falls, by e for each width
LIKELY_SHARE, SURE_SHARE = 0.06, 0.17  # the audits' findings are set aside; and the user is told
SHOWN_DOUBTS = 1.5  # standard errors by which the share must be above that to start it
FIRST_PLACES = (5, 10)  # snapshots, to start it on ranges and on arrival times
LEAST_PLACES = 8  # to judge by them
FAR_OFF = 0.3  # reaches from the anchors' hull or the fix, at which a track starts it sooner
SCATTERED = 0.22  # of the mean excess of all paths: where most are blocked, none is quite clear
CROWDED = (2.0, 4)  # a covariance grows by that times the share to this power
PARAMETER_DOUBT = 10.0  # the snapshots at which the doubt about the fit doubles a covariance

# Misplaced anchors. The evidence is the change that a move makes to the paths, in reaches.
SHORTER = 2.0  # times, for readings that are too short
MISPLACED = (0.085, 0.11)  # that convicts among walls, and on an open site, which the audits judge
MOST_EVIDENCE = 0.15  # that one fit can give
SUSPECTED = 0.015  # from which the next fit also starts with that move
SUSPECT_MEMORY = 0.6  # the share of the earlier fits' in that
SECOND_SUSPECT = 0.8  # of the first one's, for another to be named too
SURE_SIZE = 0.25  # of a move: the error up to which its size is given
SWAP_MISS = 0.25  # of the pair's distance

# The map.
MAP_SHIFTS, MAP_SPOKES, MAP_POINTS = (1.0, 2.0, 4.0), 8, 16  # its copies, in m; a snapshot's points
MAP_BLUR = 2.0  # noises, since a chain is surer of the places than it should be
MAP_WEIGHT = 0.85  # of a snapshot, since its neighbours say much the same
IN_OBSTACLE = 0.05  # the likelihood of a place in an obstacle, against a free one
MOST_INSIDE = 0.15  # the share of the snapshots that may surely lie in one
MAP_PERCENTILE = 85  # of the copies' scores
MAP_CONFIRMED = (-1.5, -3.0)  # the least lead over that; the second for a map that is in use
MAP_REFUTED = 22.0  # the lead of a copy, or of having no map
