"""The figures. Each is drawn from a summary whose size does not grow with the data."""
