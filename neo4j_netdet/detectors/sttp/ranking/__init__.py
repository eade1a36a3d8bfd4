"""The self-tuned score: a first cut, a shortlist, and a product of named factors. See "The score" in docs/method.md."""
