"""The netdet command."""
