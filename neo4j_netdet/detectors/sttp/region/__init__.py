"""What is read round the cues, and how that grows. See "The region" in docs/method.md.

A node's *merit* is the logarithm by which it is ordered as a lead while the region grows. It is the first cut, or the
log of the mean threat where threat alone is the score. It is -inf at the cues, and where no threat arrives.
"""
