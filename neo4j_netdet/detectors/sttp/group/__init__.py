"""Whether a group stands out round the cues, and who is in it. See "Membership" in docs/method.md."""
