"""Nooploop LinkTrack: Tag_Frame0, Node_Frame2, 3 and 5, and Anchor_Frame0."""

from __future__ import annotations

from dataclasses import dataclass

from .base import Frame, Parser

_START = 0x55
_ANCHOR_FRAME, _TAG_FRAME = 0x00, 0x01
_FIXED_SIZES = {_ANCHOR_FRAME: 896, _TAG_FRAME: 128}
_ROLE_ANCHOR, _ROLE_TAG = 1, 2
_SLOTS = 8


@dataclass(frozen=True)
class _Layout:
    clock: int
    count: int  # the blocks follow it
    block: int
    id_size: int = 1


_NODE_FRAMES = {
    0x04: _Layout(clock=102, count=118, block=13),
    0x05: _Layout(clock=6, count=20, block=7),
    0x08: _Layout(clock=9, count=23, block=10, id_size=4),
}


def _integer(frame: bytes, start: int, size: int, signed: bool = False) -> int:
    return int.from_bytes(frame[start : start + size], "little", signed=signed)


class LinkTrack(Parser):
    """The start byte also occurs inside frames, so after a bad frame it moves on by one byte."""

    baud = 921600

    def feed(self, data: bytes) -> list[Frame]:
        buffer, at, frames = self._buffer + data, 0, []
        while (at := buffer.find(_START, at)) >= 0:
            size = self._size(buffer[at : at + 128])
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
    def _size(head: bytes) -> int | None:
        """The frame's size; 0 if this is no frame of ours, and None if it is too early to say."""
        if len(head) < 4:
            return None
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
        layout = _NODE_FRAMES[frame[1]]
        wide = layout.id_size
        own, clock = str(_integer(frame, 5, wide)), _integer(frame, layout.clock, 4) / 1000
        blocks = range(layout.count + 1, len(frame) - 1, layout.block)
        peers = [
            (
                frame[at],
                str(_integer(frame, at + 1, wide)),
                _integer(frame, at + 1 + wide, 3, True) / 1000,
            )
            for at in blocks
        ]
        if frame[4] == _ROLE_ANCHOR:
            return [
                Frame({own: metres}, peer, clock=clock)
                for role, peer, metres in peers
                if role == _ROLE_TAG
            ]
        return [
            Frame(
                {peer: metres for role, peer, metres in peers if role != _ROLE_TAG},
                own,
                clock=clock,
            )
        ]


def _slots(frame: bytes, start: int, size: int, per_metre: int) -> dict[str, float]:
    ranges = [
        _integer(frame, start + slot * size, size, size == 3) / per_metre for slot in range(_SLOTS)
    ]
    return {str(slot): metres for slot, metres in enumerate(ranges) if metres}
