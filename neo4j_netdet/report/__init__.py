"""Plain data in; sentences, figures and pages out."""
