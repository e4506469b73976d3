import gc
import weakref

from wsn_tracking.core import collector


class Ring:
    def __init__(self):
        self.itself = self


def test_among_many_targets_old_cycles_wait_until_memory_has_grown(monkeypatch):
    monkeypatch.setattr(collector, "_BLOCKS_OF_A_TARGET", 1000)
    paced, usual, old = collector.PacedCollector(), gc.get_threshold(), Ring()
    try:
        paced.collect(100)
        was_old, was_young = weakref.ref(old), weakref.ref(Ring())
        del old
        paced.collect(100)
        assert was_young() is None and was_old() is not None
        grown = [[] for _ in range(500_000)]
        assert was_old() is not None
        paced.collect(100)
        assert was_old() is None and grown
    finally:
        paced.collect(1)
    assert gc.get_threshold() == usual


def test_a_history_that_only_turns_over_does_not_pile_up_among_the_young():
    paced, history = collector.PacedCollector(), [[] for _ in range(10_000)]
    gc.collect()
    for index in range(len(history)):
        history[index] = [index]
    assert len(gc.get_objects(0)) > 9000
    paced.collect(100)
    paced.collect(0)
    assert len(gc.get_objects(0)) + len(gc.get_objects(1)) < 100


def test_a_quick_loop_does_not_collect_at_every_turn(monkeypatch):
    monkeypatch.setattr(collector, "_PAUSE", 1000)
    paced = collector.PacedCollector()
    try:
        paced.pace(100)
        gc.disable()
        ring = weakref.ref(Ring())
        paced.pace(100)
        assert ring() is not None and gc.get_threshold()[2] == collector._NEVER
    finally:
        gc.enable()
        paced.collect(0)
