import math

import numpy as np
from support import ROOM

from wsn_tracking.core.site import SiteSettings
from wsn_tracking.models.evidence import Evidence
from wsn_tracking.site.sources import Sources
from wsn_tracking.trackers.adaptive.filter.initiation import Initiation
from wsn_tracking.trackers.adaptive.filter.noise import NoiseLevels
from wsn_tracking.trackers.adaptive.filter.readings import NO_GROUP
from wsn_tracking.trackers.adaptive.integrity.mended import MendedRun
from wsn_tracking.trackers.adaptive.integrity.repairs import Repair


def test_with_one_anchor_left_the_ellipse_is_never_made_narrower_than_nothing():
    sources, rng = Sources(), np.random.default_rng(0)
    initiation = Initiation(ROOM, SiteSettings(target_height=0), NoiseLevels(sources), Evidence())
    run, source = (
        MendedRun(initiation, Repair(), (), lambda _: math.nan),
        sources.number("range", ""),
    )
    distances = np.linalg.norm(ROOM.xy - (7, 5), axis=1)
    for step in range(120):
        heard = enumerate(rng.normal(distances, 0.05)[: 6 if step < 100 else 1].tolist())
        belief = run.step(step / 10, [(row, length, source, NO_GROUP) for row, length in heard])
        assert np.linalg.eigvalsh(belief.covariance[:2, :2]).min() > 0
        if step >= 99:  # errors of x and vx that oppose each other, so that a prediction shrinks
            belief.covariance[np.ix_([0, 3], [0, 3])] += [[100, -90], [-90, 100]]
