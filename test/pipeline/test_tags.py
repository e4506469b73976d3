import cmath
import heapq
import math
from dataclasses import replace

import numpy as np
import pytest
from support import ROOM, heading, orbit, poses, range_scans, rmse, rows_of, write_site

from wsn_tracking import InputError, Network, Pipeline, read_calibration, read_tags

CEILING = Network(ROOM.ids, np.column_stack([ROOM.xy, [6] * 6]))
PAIR = "id,target,x,y\nfront,robot,0.5,0.1\nrear,robot,-0.3,0.1\n"


def tags_of(folder, text):
    (folder / "tags.csv").write_text(text)
    return read_tags(folder / "tags.csv")


def merged(*streams):
    return heapq.merge(*streams, key=lambda one: one.time)


def pair_scans(seconds, path, yaw, seed=0):
    def of(name, lever, delay):
        def place(time):
            arm = lever * cmath.rect(1, yaw(time + delay))
            return np.add(path(time + delay), (arm.real, arm.imag))

        scans = range_scans(seconds, place, noise=0.05, target=name, seed=[seed, len(name)])
        return [replace(one, time=one.time + delay) for one in scans]

    return list(merged(of("front", 0.5 + 0.1j, 0), of("rear", -0.3 + 0.1j, 0.05)))


def test_each_tag_has_its_own_height_in_track_and_calibrate(tmp_path, command):
    tags_of(tmp_path, "id,z\nwalker,1\nmast,4.5\n")
    scans = [
        range_scans(8, network=CEILING, height=z, target=n)
        for n, z in (("walker", 1), ("mast", 4.5))
    ]
    site = [*write_site(tmp_path, list(merged(*scans)), CEILING), "--set=target_height=1"]
    misses = []
    for more in ([], ["--tags", tmp_path / "tags.csv"]):
        rows = [
            row for row in rows_of(command("track", *site, *more).out) if row["target"] == "mast"
        ]
        gaps = [math.dist((float(r["x"]), float(r["y"])), orbit(float(r["time"]))) for r in rows]
        misses.append(np.mean(gaps))
    assert misses[1] < min(0.1, misses[0] / 2)
    rows = "".join(
        f"{t},{n},{orbit(t)[0]},{orbit(t)[1]}\n"
        for t in np.arange(0, 9, 0.1)
        for n in ("walker", "mast")
    )
    (tmp_path / "truth.csv").write_text("time,target,x,y\n" + rows)
    for told in (["--truth", tmp_path / "truth.csv"], []):
        command("calibrate", *site, *more, *told, "--output", tmp_path / "site.yaml")
        assert max(map(abs, [0, *read_calibration(tmp_path / "site.yaml").biases.values()])) < 0.15


@pytest.mark.parametrize("seed", range(8))
def test_two_tags_give_a_parked_body_its_heading(tmp_path, seed):
    x, y, yaw = np.random.default_rng(seed).uniform((3, 3, -3), (17, 9, 3))
    scans = pair_scans(5, lambda _: (x, y), lambda _: yaw, seed)
    last = list(Pipeline(ROOM, tags=tags_of(tmp_path, PAIR)).track(scans))[-1]
    assert last.target == "robot" and math.dist(last.position, (x, y)) < 0.05
    assert abs(math.remainder(last.yaw - yaw, math.tau)) < min(
        math.radians(3), 3 * last.yaw_variance**0.5
    )


@pytest.mark.parametrize("smoothing", [False, True])
@pytest.mark.parametrize("has_wheels", [False, True])
def test_a_body_that_drives_is_followed(tmp_path, smoothing, has_wheels):
    wheels = [one._replace(target="robot") for one in poses(np.arange(0, 12, 0.05))] * has_wheels
    pipeline = Pipeline(ROOM, smoothing=smoothing, tags=tags_of(tmp_path, PAIR))
    found = list(pipeline.track(merged(wheels, pair_scans(12, orbit, heading))))
    turns = [math.remainder(one.yaw - heading(one.time), math.tau) for one in found[40:-1]]
    assert len(found) > 230 and rmse(found) < 0.05
    assert np.sqrt(np.mean(np.square(turns))) < math.radians(2 if has_wheels else 4)


def test_a_wrong_arm_or_no_heading_shows_in_the_ellipse(tmp_path):
    scans = pair_scans(3, lambda _: (8, 5), lambda _: 1.0)
    for text, some in ((PAIR.replace("0.5", "2.5"), scans), (PAIR, scans[::2])):
        last = list(Pipeline(ROOM, tags=tags_of(tmp_path, text)).track(some))[-1]
        assert 0.3 < math.dist(last.position, (8, 5)) < 2 * last.spread


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,z\na,1\na,2\n", "also in row 2"),
        ("id,z\na,high\n", "z is 'high'"),
        ("id,x\na,400\n", "in metres"),
        ("id,target\na,b\nb,c\n", "another body"),
    ],
)
def test_a_faulty_row_is_named(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        tags_of(tmp_path, text)
