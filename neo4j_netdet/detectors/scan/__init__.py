"""Coordinated groups, found with no cue."""
