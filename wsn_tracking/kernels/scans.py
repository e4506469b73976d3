"""The loops over the readings of every scan, before any filter sees them."""

import cython
from cython.cimports.libc.math import fabs, log


def is_plain(
    scan: object,
    known: dict,
    has_references: cython.bint,
    low: cython.double,
    high: cython.double,
    latest: cython.double,
    longest_id: cython.int,
) -> cython.bint:
    """Whether a scan has no `stds` and nothing that screening could object to."""
    anchors, references, quality = scan.anchors, scan.references, scan.quality
    count: cython.Py_ssize_t = len(anchors)
    if scan.stds is not None or len(references) != count * has_references:
        return False
    if not fabs(scan.time) < latest or len(scan.target) > longest_id:
        return False
    if quality is not None and quality.shape != (count, 3):
        return False
    names = anchors + references if has_references else anchors
    for name in names:
        if name not in known:
            return False
    values = scan.values.tolist()
    if type(values) is not list or len(values) != count:
        return False
    for value in values:
        if type(value) is not float or not low <= cython.cast(cython.double, value) <= high:
            return False
    return len(names) == 1 or len(set(names)) == len(names)


def ranges_of(scan: object, row_of: dict, source: object, group: object) -> list:
    """A scan's readings as (row, length, source, group)."""
    i: cython.Py_ssize_t
    anchors, readings = scan.anchors, scan.values.tolist()
    for i in range(len(anchors)):
        readings[i] = (row_of[anchors[i]], readings[i], source, group)
    return readings


@cython.final
@cython.cclass
class RepeatCounter:
    """Finds values that come again more often than those of the other anchors do.

    A pair is an anchor and its reference, which is itself but for differences. `frozen` has, by
    pair, the time since which such a value has stood. A pair's share of repeats is taken over
    `memory` readings. A run counts from `log_odds`, and only while the others' share is below
    `usual`. That share is taken to be at least `least`.
    """

    frozen = cython.declare(dict, visibility="readonly")
    lasts: dict  # the value, and when it first came
    evidence: dict
    rates: dict
    memory: cython.double
    least: cython.double
    usual: cython.double
    log_odds: cython.double

    def __init__(
        self,
        memory: cython.double,
        least: cython.double,
        usual: cython.double,
        log_odds: cython.double,
    ) -> None:
        self.frozen, self.lasts, self.evidence, self.rates = {}, {}, {}, {}
        self.memory, self.least, self.usual, self.log_odds = memory, least, usual, log_odds

    def stale(self, scan: object, may_stay_zero: cython.bint) -> list:
        """Take a scan, and return the indices of its frozen readings."""
        i: cython.Py_ssize_t
        time, anchors, values, found = scan.time, scan.anchors, scan.values.tolist(), []
        references = scan.references or anchors
        for i in range(len(values)):
            pair, value = (anchors[i], references[i]), values[i]
            last = self.lasts.get(pair)
            is_repeat: cython.bint = last is not None and last[0] == value
            is_repeat = is_repeat and not (may_stay_zero and value == 0)
            if not is_repeat:
                self.lasts[pair] = (value, time)
            if (is_repeat or (self.rates and pair in self.rates)) and self._judge(pair, is_repeat):
                found.append(i)
        return found

    @cython.cfunc
    def _judge(self, pair: tuple, is_repeat: cython.bint) -> cython.bint:
        own: cython.double = self.rates.pop(pair, 0.0)
        others: cython.double = 0.0
        for rate in self.rates.values():
            others += cython.cast(cython.double, rate)
        others = max(others / max(len(self.lasts) - 1, 1), self.least)
        own += (is_repeat - own) / self.memory
        if own > self.least:
            self.rates[pair] = own
        evidence: cython.double = self.evidence.pop(pair, 0.0)
        evidence -= log(others)
        if is_repeat:
            self.evidence[pair] = evidence
        if is_repeat and evidence > self.log_odds and others < self.usual:
            self.frozen[pair] = self.lasts[pair][1]
            return True
        self.frozen.pop(pair, None)
        return False
