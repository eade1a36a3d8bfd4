"""Tracks and cues in, a result out."""
