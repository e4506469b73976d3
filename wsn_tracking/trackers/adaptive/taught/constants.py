"""The constants of the particle filter on error maps."""

PARTICLES, FIRST_DRAWS = 700, 4000
THINNING = 0.75  # of the particles that are kept at each step, while a first cloud is vague
VAGUE = 0.25  # reaches; such a cloud's mean is no track
LEAST_WAY = 0.1  # widths of the maps, before the particles are moved again within a round
LATEST = 2.0  # periods, for which a reading stands for its anchor
PERIOD_STEP = 1.05  # by which the period follows the median of the pauses

# What a map leaves of an error is partly white, and partly lasts. The second is new evidence as far
# as the target may have gone through a PATCH of the maps' width, and by AGEING for each round.
PATCH, AGEING = 0.4, 0.05
LEAST_LASTING = 0.2  # of a reading's variance
FORGETTING = 0.2  # of the cloud's covariance, by which it is spread for each PATCH
LEAST_SPREAD = 0.05  # cells, so that a cloud which has collapsed recovers
ON_ROUTE = 0.2  # the log-odds, for each PATCH, of being where tags have been
RESTLESS = 2.0  # times as many particles change their course as among blocked paths
CATCHING_UP = 0.2  # the gain towards a greater speed that the untaught track is sure of
SPEED_WEIGHT = 2  # the measured speeds that the teaching tag's is worth

# Each tag has an antenna delay or a power of its own. This is its size against the site's errors.
OFFSET_SHARE, OFFSET_DRIFT = 0.15, 0.001  # the second of its variance, for each PATCH

# Particles are also drawn afresh, in case the cloud is in the wrong place.
FRESH_DRAWS, FRESH_EVIDENCE = 200, 3.0  # so many, whenever so much evidence has come
LEAP, MOST_FRESH = 0.02, 0.2  # the prior of that for each PATCH, and their most weight

# The probability that a reading does not follow its map.
LEAST_DOUBT, MOST_DOUBT = 0.01, 0.95
DOUBT_GAIN = 0.3  # by which it follows the latest reading of the same tag
# A tag tells the site its errors where the floor is known and the tag is sure of its place.
TELLING_KNOWN, TELLING_SPREAD = 0.2, 0.1  # the second in reaches
TELLING_LAG = 1.5  # times the particles' usual speed, beyond which they fall behind
TELLING_PATCH = 0.06  # reaches, over which they are averaged
SPIKE = 3.0  # standard deviations, at which one is cut off

# The covariance of a fix from the lasting errors is added, up to a size in reaches. A cloud that is
# wide has some of it already: the share that is added falls over a span of those, down to FLOOR.
FLOOR, FLOOR_SPAN, MOST_FLOOR = 0.4, 4.0, 0.2
# It grows with this power of the recent squared errors, once they are larger than the maps say.
MISFIT_POWER, MISFIT_GAIN, MOST_MISFIT = 2.0, 0.1, 16.0

# Blending with the untaught track, which counts more where less than KNOWN of the floor is.
KNOWN, KNOWN_POWER, CAUTION = 0.12, 2.0, 0.3
KNOWN_MEMORY = 8  # readings
OTHER_HEIGHT = 3.0  # stated errors, beyond which a tag is not at the height of the teaching one

SMOOTHING_LAG, MOST_STEPS = 100, 20_000  # that a smoothed step looks ahead at least; that are kept
