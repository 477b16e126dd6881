"""Readers that turn tables and files into checked `Preferences`."""
