"""`make bench` holds the manual to what it measures."""

import math

import pytest

from benchmarks.__main__ import check
from benchmarks.figures import UNJUDGED, Figure, Published

MANUAL = """| a | 0.50 | 12 % |

Again:
| a | 0.90 | 99 % |
Of 2,648 crossings,
99.9 % are in time.
"""


@pytest.mark.parametrize(
    ("found", "holds"),
    [
        (Published("| a | {} |", [0.52]), True),
        (Published("| a | {} |", [0.56]), False),
        (Published("| a | {} |", [0.44]), False),
        (Published("| a | {} |", [math.nan]), False),
        (Published("| a | {} |", [0.9], after="Again"), True),
        (Published("| a | … | {} % |", [50], UNJUDGED), True),
        (Published("| a | {} | {} % |", [0.5, 50]), False),
        (Published("Of {} crossings, {} %", [2648, 99.9]), True),
        (Published("| b | {} |", [0.5], UNJUDGED), False),
        (Published("| a | {} |", [0.5], after="Nowhere"), False),
        (Figure("ratio", 1.2, at_most=1), False),
        (Figure("ratio", 1.2, at_least=1), True),
    ],
)
def test_a_figure_holds_if_the_manual_has_it(tmp_path, capsys, found, holds):
    (manual := tmp_path / "results.md").write_text(MANUAL)
    assert check(iter(["a remark", found]), False, manual) == (not holds)
    assert ("FAILS" in capsys.readouterr().out) is not holds and manual.read_text() == MANUAL


def test_publishing_changes_the_numbers_alone_and_keeps_their_decimals(tmp_path):
    (manual := tmp_path / "results.md").write_text(MANUAL)
    found = [
        Published("| a | {} | {} % |", [12.3456, 7.2], after="Again"),
        Published("Of {} crossings, {} %", [10_000, 100]),
    ]
    assert check(iter(found), True, manual) == 0
    assert manual.read_text() == (
        MANUAL.replace("0.90 | 99", "12.35 | 7").replace("2,648", "10,000").replace("99.9", "100.0")
    )
