from jgt_ros.analysis.run.clock import Clock


def test_dates_count_from_the_beginning_of_the_recording():
    clock = Clock(0.1, skipped=60.0)
    clock.tick(1_732_085_210_100_000_000)
    assert clock.tell(1_732_085_212_500_000_000) == "06:46:52 (62.5 s)"
    assert clock.tell(1_732_171_612_500_000_000) == "2024-11-21 06:46:52 (86462.5 s)"


def test_run_time_goes_on_when_the_stamps_step_back():
    clock = Clock(0.1)
    for end in (5_000_000_000, 5_100_000_000, 1_000_000_000):
        clock.tick(end)
    assert (clock.start, clock.now, clock.rewound) == (4.9, 5.2, 4_200_000_000)
