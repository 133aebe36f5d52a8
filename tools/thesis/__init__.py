"""Our version of tables in Pachler (2024): `python -m beamloop.tools.thesis TABLE [KEY=VALUE]...`."""
