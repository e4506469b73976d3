"""What a track keeps of each anchor: when it was heard, and how far its bearing has turned.

A reading is (row, length, source, group), and `anchors` has each row's [x, y, z].
"""

import math

import cython
from cython.cimports.libc.math import sqrt

_hypot = cython.declare(object, math.hypot)


@cython.cclass
class Rounds:
    """A round is one reading of every anchor in view, and takes `period` seconds.

    The `rows` in view are those heard within `in_view` periods. The next round begins after
    `earliest` periods or more. The period is the mean pause of an anchor over `memory` readings,
    of which none counts over `longest` periods. A subclass is told in `_read_network` when the
    `network` has new `positions`, and in `_on_new_rows` when others are in view.
    """

    period = cython.declare(cython.double, visibility="public")
    reach = cython.declare(cython.double, visibility="public")
    side = cython.declare(tuple, visibility="readonly")
    round_at = cython.declare(cython.double, visibility="readonly")
    rounds = cython.declare(cython.long, visibility="readonly")
    heard_at = cython.declare(dict, visibility="readonly")
    rows = cython.declare(set, visibility="readonly")
    anchors = cython.declare(list, visibility="public")
    network = cython.declare(object, visibility="public")
    positions = cython.declare(object, visibility="public")
    earliest: cython.double
    in_view: cython.double
    longest: cython.double
    memory: cython.double

    def __init__(
        self,
        period: cython.double,
        reach: cython.double,
        earliest: cython.double,
        in_view: cython.double,
        longest: cython.double,
        memory: cython.double,
    ) -> None:
        self.period, self.reach, self.side, self.round_at = period, reach, (0.0, 0.0), -math.inf
        self.heard_at, self.rows, self.anchors = {}, set(), []
        self.earliest, self.in_view, self.longest, self.memory = earliest, in_view, longest, memory

    def note(self, when: object, readings: list) -> cython.bint:
        """Take a scan, and return whether it begins a round."""
        i: cython.Py_ssize_t
        time: cython.double = when
        count: cython.Py_ssize_t = len(self.rows)
        if self.positions is not self.network.positions:
            self._read_network()
        # The reference of differences comes last, and is heard again and again.
        for i in range(len(readings) - (readings[0][3] >= 0)):
            if (last := self.heard_at.get(readings[i][0])) is not None:
                pause: cython.double = time - cython.cast(cython.double, last)
                if pause > 0:
                    pause = min(pause, self.longest * self.period)
                    self.period += (pause - self.period) / self.memory
        for reading in readings:
            self.heard_at[reading[0]] = when
            self.rows.add(reading[0])
        has_changed: cython.bint = len(self.rows) > count
        is_round: cython.bint = time - self.round_at >= self.earliest * self.period
        if is_round:
            since: cython.double = time - self.in_view * self.period
            self.round_at, self.rounds, count = time, self.rounds + 1, len(self.rows)
            self.rows = {
                row for row in self.rows if cython.cast(cython.double, self.heard_at[row]) >= since
            }
            has_changed = has_changed or len(self.rows) < count
        if has_changed:
            self._on_new_rows()
        return is_round

    def look_from(self, position: list, least_reach: object, rows: set) -> float:
        """Set `reach` and `side` by these anchors; return their bearings' circular variance."""
        x: cython.double
        y: cython.double
        z: cython.double
        total: cython.double = 0.0
        east: cython.double = 0.0
        north: cython.double = 0.0
        squares: cython.double = 0.0
        x, y, z = position
        for row in rows:
            anchor: list = self.anchors[row]
            u: cython.double = cython.cast(cython.double, anchor[0]) - x
            v: cython.double = cython.cast(cython.double, anchor[1]) - y
            up: cython.double = cython.cast(cython.double, anchor[2]) - z
            distance: cython.double = _hypot(u, v, up, least_reach)
            u, v = u / distance, v / distance
            total, east, north = total + distance, east + u, north + v
            squares += u * u + v * v
        count: cython.double = len(rows)
        self.reach, self.side = total / count, (east / count, north / count)
        return max(1 - (east * east + north * north) / (count * squares), 0.0) if squares else 1.0


@cython.cclass
class Bearings:
    """`slot_of` is by (row, modality), and a subclass finds a slot for a new one in `_assign`.

    `read_at` has each slot's `odometer` at its last reading. `modality` and `lasting` are the
    caller's tables by source. A bias also decorrelates by the angle `ageing` at each reading.
    """

    odometer = cython.declare(cython.double, visibility="public")
    slot_of = cython.declare(dict, visibility="readonly")
    read_at = cython.declare(list, visibility="readonly")
    view: Rounds
    modality: dict
    lasting: dict
    ageing: object

    def __init__(
        self, view: Rounds, modality: dict, lasting: dict, most: cython.int, ageing: object
    ) -> None:
        self.view, self.modality, self.lasting, self.ageing = view, modality, lasting, ageing
        self.slot_of, self.read_at = {}, [0.0] * most

    def prepare(self, readings: list, banks: list, noise: cython.double) -> list[int]:
        """The slot of each reading, with its Gauss-Markov bias stepped to now in all `banks`."""
        position, slots = banks[0].mean, []
        for reading in readings:
            slot = self.slot_of.get(link := (reading[0], self.modality[reading[2]]))
            if slot is None:
                slot = self._assign(link, banks, self.lasting[reading[2]])
            slots.append(slot)
        if len(banks) == 1 and banks[0].resting is not None:
            for slot in slots:
                if slot >= 0:
                    self.read_at[slot] = self.odometer
            return slots
        angles = self._turns(readings, slots, position.tolist(), sqrt(noise))
        for bank in banks:
            bank.corrector.age(readings, slots, angles, self.ageing, self.lasting)
        return slots

    @cython.cfunc
    def _turns(self, readings: list, slots: list, tag: list, blur: object) -> list:
        """The angle that the way since each slot's last reading subtends at its anchor."""
        i: cython.Py_ssize_t
        angles = [0.0] * len(readings)
        for i in range(len(readings)):
            slot: cython.int = slots[i]
            if slot >= 0:
                x, y, z = self.view.anchors[readings[i][0]]
                distance: cython.double = _hypot(tag[0] - x, tag[1] - y, tag[2] - z, blur)
                way: cython.double = self.odometer - cython.cast(cython.double, self.read_at[slot])
                angles[i], self.read_at[slot] = way / distance, self.odometer
        return angles
