"""What is read round the cues, and how that grows. See "The region" in docs/method.md."""
