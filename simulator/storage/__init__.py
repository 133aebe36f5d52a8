"""The run file as bytes and datasets, and the segments of a run that is not finished."""
