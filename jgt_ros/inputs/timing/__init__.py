"""From stamps to cycles: clocks, deadlines and late readings, live and in replay."""
