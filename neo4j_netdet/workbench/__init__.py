"""The local web page on which to work cases, scans and traces. It calls what the command line calls."""
