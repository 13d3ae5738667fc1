from streams.kafka.watchdog import Progress


def test_input_counts_as_decided_only_once_the_journal_that_followed_it_is_answered():
    progress = Progress(now=0)

    progress.note(1, committed={}, inputs={"trades": 5}, journal={"journal": 0})
    assert (progress.is_proven, progress.waiting_for({})) == (False, ["trades"])
    progress.note(2, committed={"trades": 5}, inputs={"trades": 9}, journal={"journal": 2})
    assert (progress.is_proven, progress.waiting_for({"trades": 5})) == (False, ["journal"])
    progress.note(3, {"trades": 5, "journal": 2}, inputs={"trades": 12}, journal={"journal": 3})

    assert (progress.is_proven, progress.decided_up_to) == (True, 1)


def test_one_stuck_source_is_not_hidden_by_others_that_move():
    progress = Progress(now=0)

    for now in range(1, 2_000):
        ends = {"trades": now, "prices": 0 if now < 10 else 1}
        progress.note(now, {"trades": now, "journal": now}, ends, {"journal": now})

    assert progress.decided_up_to == 9
