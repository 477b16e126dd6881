"""The checks of frames, cells, ids, items and ranks that the readers share."""
