"""Benchmarks. `python3 -m bench` runs the suites in bench/suites/."""
