"""The run file: its format, how it is written in segments and merged, and how it is read and summarised."""
