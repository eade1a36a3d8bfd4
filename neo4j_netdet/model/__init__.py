"""Plain data with no input or output: tracks, cues, times, evidence and errors."""
