"""The constants of the particle filter for blocked paths. Lengths are in reaches."""

# The latest readings.
KEPT_SCANS = 400
MOST_STRETCH = 2.5  # the factor up to which blocked paths can pass for a wrong unit
ROUGH_READINGS = 10  # of one anchor, from which its roughness is taken
FIRST_SNAPSHOT = 4  # the round; a roughness needs three readings before the one that it speaks of
STRETCH, LONGEST_STRETCH = 0.09, 32  # of a track, which gives one snapshot; the second in rounds
ONE_ROUND = 0.95  # periods, which hold each anchor once
FARTHEST_READING = 2.5  # median deviations from the others of its stretch
SNAPSHOT_PAUSE, LONGEST_PAUSE = 1 / 16, 64  # on an open site: of the rounds so far, and in rounds

PARTICLES, FIRST_DRAWS = 400, 3200
LEAST_WAY = 0.01  # before the particles are moved again within a round

# A lasting error is no new evidence. A reading counts as far as the target may have travelled
# through a PATCH since that anchor's last, and AGEING for each round.
PATCH, AGEING = 0.15, 0.07
# As much is forgotten again, by spreading the particles by this share of their covariance.
FORGETTING = 0.6
FORGETTING_SPREAD = 0.7  # of its logarithm between particles, so that narrow modes survive

# Motion. A target keeps its course for a LEG on average, and then turns, stops or sets off.
LEG, RESTLESS = 0.3, 0.01  # the second is the share of particles that do so in any round
STOPPING, TURNING = 0.25, 0.5  # the shares of those that stop, and of the rest that only turn
SPEED_SPREAD, TURN_STD, WANDERING = 0.4, 1.0, 0.3  # the last in radians for a LEG
CLIMBING, FIRST_HEIGHT_STD = 0.05, 0.1  # the first for a LEG
FIRST_SPEED = 0.05  # a round
SPEED_WAY, SPEED_SURE = 0.2, 3.0  # from which a speed is taken; the second in stated errors
SPEED_GAINS = (0.1, 0.3)  # in its logarithm, down and up; to lag is the worse fault

# Particles are also drawn from the latest readings alone, in case the cloud is in the wrong place.
FRESH_DRAWS, FRESH_EVIDENCE = 64, 0.5  # so many, whenever so much evidence has come
LEAP, MOST_FRESH = 0.06, 0.2  # the prior of that for each PATCH, and their most weight

# A clear path's variances that are added to the cloud's: in any direction, and as in a fix.
FLOOR, LASTING = 0.5, 1.5

# Blending with the Kalman filters.
GAP_DOUBT = 0.75  # of the squared gap between the two, which is added to the filters' variance
SHARPNESS = 3.0  # the power of the ratio of variances, since the errors are far from independent
FAIR_GDOP, GDOP_POWER = 1.7, 3  # beyond which the particles' say falls, by that power of its square
UNAIDED = 4.0  # times their variance, against filters that also have odometry or an IMU
