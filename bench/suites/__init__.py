"""One file a suite. Each has `run(runner: Runner) -> Iterator[Table | Plot]`."""
