"""What a site has learned while tracking, as plain data that outlasts the process.

Anchors go by their place in a list of their own. What is known of one that has since moved or gone
is left out, and the rest is kept. Users store this, so a change of its form needs a new version.
"""

from __future__ import annotations

import zlib
from collections.abc import Mapping
from dataclasses import astuple
from typing import Any

import numpy as np

from ..core.calibration import Calibration
from ..core.errors import InputError
from ..core.finding import Fault
from ..core.network import GrowingNetwork, Network
from ..core.scan import KIND_NAMES, Kind
from .blocking.census import Outlook, Recollection
from .blocking.sample import Snapshot
from .blocking.suspects import Suspect
from .site import Biases, Site, SiteErrors
from .taught import Drift, Taught

Data = dict[str, Any]
Renumbering = Mapping[int, int]  # from stored numbers to today's
_FEWEST_READINGS = 3  # of a snapshot


def remembered(site: Site, network: Network, calibration: Calibration | None) -> Data:
    """Lists, numbers and texts."""
    places = zip(network.ids, network.positions.tolist(), strict=True)
    sources = [
        [Kind(kind).value, name, std] if kind in KIND_NAMES else None
        for kind, name, std in site.sources.described()
    ]
    recollection = site.census.recollection()
    return {
        "anchors": [[name, *at] for name, at in places],
        "calibration": _digest(calibration),
        "sources": sources,
        "tracks": {target: _track_data(one) for target, one in site.learned.items()},
        "census": recollection and _census_data(recollection),
        "changes": site.taught and _changes_data(site.taught),
    }


def recall(data: Data, site: Site, network: Network, calibration: Calibration | None) -> None:
    """Put it into a new `site`. Raise InputError, and change nothing, if it is another site's."""
    stored = GrowingNetwork(
        [one[0] for one in data["anchors"]], [one[1:] for one in data["anchors"]]
    )
    if not stored.is_much_like(network):
        raise InputError("it is of another site, or most anchors have moved")
    if isinstance(network, GrowingNetwork):  # a device may tell of the others later
        given = Network(network.ids, network.positions)
        others = [name for name in stored.ids if name not in given.row_of and "\n" not in name]
        if others:
            network.take_in(Network(others, stored.positions[stored.rows(others)]))
        network.take_in(given)
    rows = {
        index: row
        for index, (name, *at) in enumerate(data["anchors"])
        if (row := network.row_of.get(name)) is not None and network.positions[row].tolist() == at
    }
    if data["calibration"] != _digest(calibration):  # which has cured what was known
        return
    kept = {number: one for number, one in enumerate(data["sources"]) if one}
    numbers = {old: site.sources.number(Kind(one[0]), *one[1:]) for old, one in kept.items()}
    order = list(dict.fromkeys((one[0], one[1]) if one else None for one in data["sources"]))
    modalities = {
        order.index((one[0], one[1])): site.sources.all[numbers[old]].modality
        for old, one in kept.items()
    }
    site.recall(
        {name: _track(one, rows, numbers, modalities) for name, one in data["tracks"].items()}
    )
    if data["census"]:
        site.census.resume(_census(data["census"], rows), network)
    if site.taught and data["changes"] and data["changes"]["maps"] == _maps_digest(site.taught):
        _recall_changes(data["changes"], site.taught)


def _digest(calibration: Calibration | None) -> int:
    if calibration is None or not (calibration.biases or calibration.scale != 1):
        return 0
    return zlib.crc32(repr((calibration.scale, sorted(calibration.biases.items()))).encode())


def _by_row(pairs: list[list[Any]], rows: Renumbering) -> dict[int, Any]:
    return {rows[old]: value for old, value in pairs if old in rows}


def _track_data(errors: SiteErrors) -> Data:
    links, means, covariances = errors.biases
    return {
        "period": errors.period,
        "noise": errors.noise,
        "motion": errors.motion,
        "models": errors.models.tolist(),
        "links": links,
        "means": means.tolist(),
        "covariances": covariances.tolist(),
        "variances": list(errors.variances.items()),
        "faults": [[fault.value, own, size] for (fault, own), size in errors.faults.items()],
        "offsets": list(errors.offsets.items()),
    }


def _track(data: Data, rows: Renumbering, numbers: Renumbering, kinds: Renumbering) -> SiteErrors:
    links = {
        2 + index: (rows[row], kinds[modality])
        for index, (row, modality) in enumerate(data["links"])
        if row in rows and modality in kinds
    }
    states = [0, 1, *links]
    means, covariances = np.array(data["means"]), np.array(data["covariances"])
    return SiteErrors(
        data["period"],
        data["noise"],
        np.array(data["models"]),
        Biases(list(links.values()), means[states], covariances[np.ix_(states, states)]),
        data["motion"] and tuple(data["motion"]),
        _by_row(data["variances"], numbers),
        {
            (Fault(fault), tuple(sorted(rows[one] for one in own))): size
            for fault, own, size in data["faults"]
            if all(one in rows for one in own)
        },
        _by_row(data["offsets"], rows),
    )


def _census_data(recollection: Recollection) -> Data:
    snapshots, outlook, suspects, share, is_followed = recollection
    return {
        "snapshots": [{name: _plain(one) for name, one in s._asdict().items()} for s in snapshots],
        "outlook": {
            **outlook._asdict(),
            "moves": [[row, move.tolist()] for row, move in outlook.moves.items()],
            "biases": list(outlook.biases.items()),
        },
        "suspects": [[row, list(map(_plain, one))] for row, one in suspects.items()],
        "share": share,
        "is_followed": is_followed,
    }


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, (np.ndarray, np.generic)) else value


def _census(data: Data, rows: Renumbering) -> Recollection:
    snapshots = []
    for one in data["snapshots"]:
        kept = [index for index, row in enumerate(one["rows"]) if row in rows]
        own = {
            name: np.array(one[name])[kept] for name in ("lengths", "counts", "clues", "misfits")
        }
        own |= {name: np.array(one[name]) for name in ("position", "fix")}
        own["rows"] = np.array([rows[one["rows"][index]] for index in kept], np.intp)
        if len(kept) >= _FEWEST_READINGS + data["outlook"]["has_origin"]:
            snapshots.append(Snapshot(**{**one, **own}))
    outlook = {**data["outlook"], "biases": _by_row(data["outlook"]["biases"], rows)}
    outlook["moves"] = {row: np.array(one) for row, one in _by_row(outlook["moves"], rows).items()}
    suspects = {
        row: Suspect(np.array(move), doubt, evidence)
        for row, (move, doubt, evidence) in _by_row(data["suspects"], rows).items()
    }
    return Recollection(snapshots, Outlook(**outlook), suspects, data["share"], data["is_followed"])


def _maps_digest(taught: Taught) -> int:
    return zlib.crc32(taught.maps.tallies.means.astype("<f4").tobytes())


def _changes_data(taught: Taught) -> Data:
    """By the maps' own rows."""
    drifts = [
        [row, *at, *astuple(one)] for row, own in taught.drifts.items() for at, one in own.items()
    ]
    return {"maps": _maps_digest(taught), "drifts": drifts}


def _recall_changes(data: Data, taught: Taught) -> None:
    for row, x, y, *drift in data["drifts"]:
        taught.drifts[row][x, y] = Drift(*drift)
    for row in list(taught.drifts):
        taught.review(row)
