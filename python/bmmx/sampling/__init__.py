"""From data and settings to the record of a fit."""
