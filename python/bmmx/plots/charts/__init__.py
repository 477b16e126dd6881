"""The Altair charts. Each is drawn from a summary whose size does not grow with the data."""

from bmmx.extras import require

require("altair", "plots")
