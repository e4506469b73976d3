"""Nooploop LinkTrack: Tag_Frame0, Node_Frame2 to 5, the AOA frame, and Anchor_Frame0."""

from __future__ import annotations

import math
from dataclasses import dataclass

from .base import Frame, Parser

_START = 0x55
_ANCHOR_FRAME, _TAG_FRAME = 0x00, 0x01
_FIXED_SIZES = {_ANCHOR_FRAME: 896, _TAG_FRAME: 128}
_ROLE_ANCHOR, _ROLE_TAG = 1, 2
_SLOTS = 8
_RELAYED, _RELAYED_HEAD, _LONGEST_RELAYED = 0x06, 21, 4096  # Node_Frame4, with other tags' ranges


@dataclass(frozen=True)
class _Layout:
    clock: int
    count: int  # the blocks follow it
    block: int
    id_size: int = 1
    powers: int = 5  # in a block: the first-path power, then the received one


_NODE_FRAMES = {
    0x04: _Layout(clock=102, count=118, block=13),
    0x05: _Layout(clock=6, count=20, block=7),
    0x08: _Layout(clock=9, count=23, block=10, id_size=4, powers=8),
    0x07: _Layout(clock=6, count=20, block=11, powers=7),
}


def _integer(frame: bytes | memoryview, start: int, size: int, signed: bool = False) -> int:
    return int.from_bytes(frame[start : start + size], "little", signed=signed)


class LinkTrack(Parser):
    """The start byte also occurs inside frames, so after a bad frame it moves on by one byte."""

    baud = 921600

    def feed(self, data: bytes) -> list[Frame]:
        buffer, at, frames = self._buffer + data, 0, []
        while (at := buffer.find(_START, at)) >= 0:
            size = self._size(memoryview(buffer)[at:])
            if size is None or at + size > len(buffer):
                break
            frame = buffer[at : at + size]
            if size and frame[-1] == (0xEE if frame[1] == _ANCHOR_FRAME else sum(frame[:-1]) % 256):
                frames += self._decode(frame)
                at += size
            else:
                self.rejected["bad checksum"] += bool(size)
                at += 1
        self._buffer = buffer[at:] if at >= 0 else b""
        return frames

    @staticmethod
    def _size(head: memoryview) -> int | None:
        """The frame's size; 0 if this is no frame of ours, and None if it is too early to say."""
        if len(head) < 4:
            return None
        if head[1] == _RELAYED:
            return _relayed_size(head)
        if head[1] not in _NODE_FRAMES:
            # Anchor_Frame0 has no checksum, so at least its first block must make sense.
            is_sound = head[1] != _ANCHOR_FRAME or head[2] == 0xFF or head[3] == _ROLE_TAG
            return _FIXED_SIZES.get(head[1], 0) * is_sound
        layout, size = _NODE_FRAMES[head[1]], _integer(head, 2, 2)
        blocks, rest = divmod(size - layout.count - 2, layout.block)
        if rest or not 0 <= blocks < 256:
            return 0
        return None if len(head) <= layout.count else size * (head[layout.count] == blocks)

    def _decode(self, frame: bytes) -> list[Frame]:
        if frame[1] == _ANCHOR_FRAME:
            tags = [
                at for at in range(2, 812, 27) if frame[at] != 0xFF and frame[at + 1] == _ROLE_TAG
            ]
            ticks = _integer(frame, 879, 4) / 1000 or None
            return [
                Frame(_slots(frame, at + 11, 2, 100), str(frame[at]), clock=ticks) for at in tags
            ]
        if frame[1] == _TAG_FRAME:
            return [
                Frame(
                    _slots(frame, 22, 3, 1000), str(frame[2]), clock=_integer(frame, 108, 4) / 1000
                )
            ]
        if frame[1] == _RELAYED:
            clock = _integer(frame, 6, 4) / 1000
            return [
                Frame(_relayed(frame, at), str(frame[at]), clock=clock) for at in _tags(frame)[:-1]
            ]
        layout = _NODE_FRAMES[frame[1]]
        wide = layout.id_size
        own, clock = str(_integer(frame, 5, wide)), _integer(frame, layout.clock, 4) / 1000
        is_anchor = frame[4] == _ROLE_ANCHOR
        peers = {
            str(_integer(frame, at + 1, wide)): (
                _integer(frame, at + 1 + wide, 3, True) / 1000,
                (_dbm(frame[at + layout.powers + 1]), _dbm(frame[at + layout.powers]), math.nan),
            )
            for at in range(layout.count + 1, len(frame) - 1, layout.block)
            if (frame[at] == _ROLE_TAG) == is_anchor
        }
        if is_anchor:
            return [
                Frame({own: metres}, peer, clock=clock, quality=(powers,))
                for peer, (metres, powers) in peers.items()
            ]
        ranges = {peer: metres for peer, (metres, _) in peers.items()}
        return [Frame(ranges, own, clock=clock, quality=tuple(one for _, one in peers.values()))]


def _dbm(byte: int) -> float:
    return -byte / 2 or math.nan


def _tags(frame: bytes | memoryview) -> list[int]:
    """Where each tag's block of a Node_Frame4 begins, and the last ends; as far as it has come."""
    starts = [_RELAYED_HEAD]
    while len(starts) <= frame[_RELAYED_HEAD - 1] and starts[-1] + 4 < len(frame):
        starts.append(starts[-1] + 5 + 4 * frame[starts[-1] + 4])
    return starts


def _relayed_size(head: memoryview) -> int | None:
    size = _integer(head, 2, 2)
    if not _RELAYED_HEAD < size <= _LONGEST_RELAYED:
        return 0
    if len(head) < _RELAYED_HEAD:
        return None
    starts = _tags(head[:size])
    is_whole = len(starts) > head[_RELAYED_HEAD - 1]
    if not is_whole and len(head) < size and starts[-1] < size:
        return None
    return size * (is_whole and starts[-1] + 1 == size)


def _relayed(frame: bytes, start: int) -> dict[str, float]:
    blocks = range(start + 5, start + 5 + 4 * frame[start + 4], 4)
    return {str(frame[at]): _integer(frame, at + 1, 3, True) / 1000 for at in blocks}


def _slots(frame: bytes, start: int, size: int, per_metre: int) -> dict[str, float]:
    ranges = [
        _integer(frame, start + slot * size, size, size == 3) / per_metre for slot in range(_SLOTS)
    ]
    return {str(slot): metres for slot, metres in enumerate(ranges) if metres}
