"""The site's time, and the lag of each tag's clock behind it."""

import math

import cython
from cython.cimports.libc.math import INFINITY, fabs


@cython.cclass
class Lags:
    """The site's clock is the foremost, and a tag that runs on well behind it has a lag.

    `interval` is the usual time between scans, with the gain `gain`. A step of more than `leap`
    is none of them: that is `leap_intervals` of them, and at least `least_leap`. A tag that falls
    behind by that, or by `longest_delay`, has a clock of its own.
    """

    site_time = cython.declare(cython.double, visibility="readonly")
    interval = cython.declare(cython.double, visibility="readonly")
    leap = cython.declare(cython.double, visibility="readonly")
    latest_lag = cython.declare(cython.double, visibility="readonly")  # of the tag heard last
    times: dict  # each tag's newest
    lags: dict
    gain: cython.double
    least_leap: cython.double
    leap_intervals: cython.double
    longest_delay: cython.double

    def __init__(
        self,
        gain: cython.double,
        least_leap: cython.double,
        leap_intervals: cython.double,
        longest_delay: cython.double,
    ) -> None:
        self.gain, self.least_leap = gain, least_leap
        self.leap_intervals, self.longest_delay = leap_intervals, longest_delay
        self.site_time, self.interval, self.leap = -math.inf, math.inf, math.inf
        self.times, self.lags = {}, {}

    @cython.ccall
    def lag(self, target: object) -> cython.double:
        """How far the target's clock is behind the site's."""
        found = self.lags.get(target)
        return self.latest_lag if found is None else found

    @cython.ccall
    def on_site(self, scan: object) -> cython.double:
        """A scan's time on the site's clock."""
        return cython.cast(cython.double, scan.time) + self.lag(scan.target)

    def take(self, scan: object) -> cython.bint:
        """`accept` a scan and return True, unless it leaps ahead."""
        if self.on_site(scan) > self.site_time + self.leap:
            return False
        self.accept(scan)
        return True

    @cython.ccall
    def accept(self, scan: object) -> object:
        """Go by this scan's time, and return the scan."""
        target = scan.target
        time: cython.double = scan.time
        lag: cython.double = self.lag(target)
        newest = self.times.get(target)
        if newest is None or time >= cython.cast(cython.double, newest):
            behind: cython.double = self.site_time - time
            if (behind > lag and behind - lag > min(self.leap, self.longest_delay)) or (
                lag and lag - behind > self.leap >= fabs(behind)
            ):
                lag = behind if behind > self.least_leap else 0.0
            self.times[target], self.latest_lag = time, lag
        self.lags[target] = lag
        step: cython.double = time + lag - self.site_time
        if 0 < step < INFINITY:
            old: cython.double = self.interval
            self.interval = step if old == INFINITY else old + self.gain * (step - old)
            self.leap = max(self.leap_intervals * self.interval, self.least_leap)
        if step > 0:
            self.site_time = time + lag
        return scan

    def set_back(self, scan: object) -> None:
        """The target's clock has gone back to this scan's time."""
        self.times[scan.target] = scan.time
        self.lags[scan.target] = self.latest_lag = self.site_time - scan.time

    def forget(self, target: object) -> None:
        """Its track has ended."""
        self.times.pop(target, None)
        self.lags.pop(target, None)
