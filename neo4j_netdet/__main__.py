"""`python -m neo4j_netdet` is the `netdet` command."""

from .cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
