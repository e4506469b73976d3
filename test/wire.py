"""Each device's bytes for ranges in whole centimetres to anchors 1 to 4, built from the layouts."""

import binascii
import json
import struct

POSITIONS = [(0, 0, 0), (5, 0, 0), (5, 4, 0), (0, 4, 0)]


def lec(ranges):
    groups = [
        f"AN{i},000{i + 1},{x:.2f},{y:.2f},{z:.2f},{cm / 100:.2f}"
        for i, ((x, y, z), cm) in enumerate(zip(POSITIONS, ranges, strict=True))
    ]
    return f"DIST,4,{','.join(groups)},POS,1.00,2.00,0.10,90\r\n".encode()


def les(ranges):
    groups = [
        f"000{i + 1}[{x:.2f},{y:.2f},{z:.2f}]={cm / 100:.2f}"
        for i, ((x, y, z), cm) in enumerate(zip(POSITIONS, ranges, strict=True))
    ]
    return f"dwm> {' '.join(groups)} le_us=3000 est[1.00,2.00,0.10,90]\r\n".encode()


def summed(frame):
    return bytes(frame) + bytes([sum(frame) % 256])


def node_frame(ranges, kind=5, clock=1000):
    """The first-path power is -90 dBm, and the received one -80.5."""
    head, powers = bytearray(119 if kind == 4 else 21), bytes([180, 161])
    rest = {4: powers + b"\x55" * 6, 5: powers, 7: b"\x55\x55" + powers + b"\x55\x55"}[kind]
    blocks = b"".join(
        bytes([1, i + 1]) + (10 * cm).to_bytes(3, "little") + rest for i, cm in enumerate(ranges)
    )
    head[:6] = struct.pack("<BBHBB", 0x55, kind, len(head) + len(blocks) + 1, 2, 7)
    struct.pack_into("<I", head, 102 if kind == 4 else 6, clock)
    head[-1] = len(ranges)
    return summed(head + blocks)


def wide_node_frame(ranges):
    blocks = b"".join(
        struct.pack("<BI", 1, i + 1) + (10 * cm).to_bytes(3, "little") + b"\x55\x55"
        for i, cm in enumerate(ranges)
    )
    size, count = 25 + len(blocks), len(ranges)
    return summed(
        struct.pack("<BBHBIIIIHB", 0x55, 8, size, 2, 70000, 1000, 0, 0, 0, count) + blocks
    )


def relayed_frame(ranges):
    blocks = b"".join(
        bytes([i + 1]) + (10 * cm).to_bytes(3, "little") for i, cm in enumerate(ranges)
    )
    tag = bytes([7, 0x55, 0x55, 100, len(ranges)]) + blocks
    return summed(struct.pack("<BBHBBI10xB", 0x55, 6, 22 + len(tag), 1, 0, 1000, 1) + tag)


def trek(ranges):
    slots = " ".join(f"{10 * cm:08x}" for cm in (9, *ranges, 9, 9, 9))
    return "".join(f"{k} 1e {slots} 0300 e6 000003e8 t7:0\r\n" for k in ("mc", "mr", "ma")).encode()


def tag_frame(ranges):
    slots = b"".join((10 * cm).to_bytes(3, "little") for cm in (0, *ranges, 0, 0, 0))
    return summed(bytes([0x55, 1, 7, 2]).ljust(22, b"\0") + slots.ljust(105, b"\0"))


def anchor_frame(ranges):
    block = bytes([7, 2]) + bytes(9) + struct.pack("<8H", 0, *ranges, 0, 0, 0)
    return (
        (b"\x55\x00" + block + b"\xff".ljust(27, b"\0") * 29).ljust(879, b"\0")
        + struct.pack("<I12x", 1000)
        + b"\xee"
    )


def mauwb_old(ranges):
    return (
        f"AT+RANGE=tid:7,mask:1E,seq:3,range:(9,{','.join(map(str, ranges))},0,0,0),"
        f"rssi:({'-80.00,' * 7}0.00)\r\n"
    ).encode()


def mauwb_new(ranges):
    return (
        f"AT+RANGE=tid:7,mask:0F,seq:3,range:({','.join(map(str, ranges))},0,0,0,0),"
        "ancid:(1,2,3,4,-1,-1,-1,-1)\r\n"
    ).encode()


def mauwb_json(ranges):
    return json.dumps({"id": 7, "range": [0, *ranges, 0, 0, 0]}).encode() + b"\r\n"


def links(ranges):
    return json.dumps(
        {"links": [{"A": str(i + 1), "R": f"{cm / 100:.2f}"} for i, cm in enumerate(ranges)]},
        separators=",:",
    ).encode()


def raw_lines(ranges):
    return "".join(
        f"from: {i + 1}\t Range: {cm / 100:.2f} m\t RX power: -80.00 dBm\r\n"
        for i, cm in enumerate(ranges)
    ).encode()


def block(ranges):
    results = [{"Addr": f"0x000{i + 1}", "Status": "Ok", "D_cm": cm} for i, cm in enumerate(ranges)]
    return (
        json.dumps(
            {"Block": 3, "results": [*results, {"Addr": "0x0009", "Status": "Err"}]}
        ).encode()
        + b"\r\n"
    )


def notification(ranges):
    lines = "".join(
        f' [mac_address=0x000{i + 1}, status="SUCCESS", distance[cm]={cm}, RSSI[dBm]=-66.5];\r\n'
        for i, cm in enumerate(ranges)
    )
    head = (
        "SESSION_INFO_NTF: {session_handle=1, sequence_number=3, block_index=3, "
        "n_measurements=5\r\n"
    )
    return (head + lines + ' [mac_address=0x0009, status="RX_TIMEOUT"]}\r\n').encode()


def tinyos(source, raw):
    body = struct.pack(">BBHHBBBh", 0x45, 0, 0xFFFF, source, 2, 0x22, 10, raw)
    body += binascii.crc_hqx(body, 0).to_bytes(2, "little")
    return b"\x7e" + body.replace(b"\x7d", b"\x7d\x5d").replace(b"\x7e", b"\x7d\x5e") + b"\x7e"


RANGE_FORMS = {
    "lec": ("dwm1001", lec),
    "les": ("dwm1001", les),
    "node frame 3": ("linktrack", node_frame),
    "node frame 2": ("linktrack", lambda ranges: node_frame(ranges, kind=4)),
    "node frame 5": ("linktrack", wide_node_frame),
    "node frame 4": ("linktrack", relayed_frame),
    "aoa frame": ("linktrack", lambda ranges: node_frame(ranges, kind=7)),
    "mc": ("trek1000", trek),
    "tag frame": ("linktrack", tag_frame),
    "anchor frame": ("linktrack", anchor_frame),
    "old at": ("mauwb", mauwb_old),
    "new at": ("mauwb", mauwb_new),
    "sketch": ("mauwb", mauwb_json),
    "links": ("makerfabs_dw1000", links),
    "raw lines": ("makerfabs_dw1000", raw_lines),
    "block": ("dwm3001", block),
    "notification": ("dwm3001", notification),
}
