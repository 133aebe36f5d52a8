"""Benchmarks. Run one as `python -m beamloop.tools.benchmarks.NAME`, on a machine that is otherwise idle."""
