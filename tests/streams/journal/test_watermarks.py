from streams.journal.frames import Entry, Frame
from streams.journal.watermarks import Watermarks


def admitted(marks, topic_id, offsets, time_ms=0):
    entries = [Entry("trades/0", offset, time_ms, b"") for offset in offsets]
    frame = Frame(time_ms, entries, topic_ids={"trades": topic_id} if topic_id else {})
    return [offset for offset, is_new in zip(offsets, marks.admit(frame), strict=True) if is_new]


def test_timestamps_say_nothing_about_a_topic_that_has_an_id():
    marks = Watermarks()

    assert admitted(marks, "old", [0, 1, 2], time_ms=1_800_000) == [0, 1, 2]
    assert admitted(marks, "old", [1, 2, 3], time_ms=9_000_000) == [3]
    assert admitted(marks, "new", [0, 1], time_ms=5) == [0, 1]


def test_a_frozen_sequencers_late_frames_of_the_old_topic_are_still_repeats():
    marks = Watermarks()
    admitted(marks, "old", [0, 1, 2])
    admitted(marks, "new", [0])

    assert admitted(marks, "old", [1, 2]) == []
    assert admitted(marks, "new", [0, 1]) == [1]


def test_entries_without_an_id_are_of_the_first_topic_that_has_one():
    marks = Watermarks()
    admitted(marks, None, [0, 1, 2], time_ms=5)

    assert admitted(marks, "first", [1, 2, 3], time_ms=5) == [3]
    assert admitted(marks, None, [2, 3], time_ms=6) == []
    assert marks.recreated_since(0) == []


def test_a_topic_made_anew_during_the_upgrade_is_still_recognised():
    marks = Watermarks()
    admitted(marks, None, [0, 1, 2], time_ms=5)

    assert admitted(marks, "first", [0, 1], time_ms=6) == [0, 1]
