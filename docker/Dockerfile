# Build from the repository's root: docker build -f docker/Dockerfile .
FROM python:3.13-slim
RUN useradd --create-home --uid 10001 netdet
COPY pyproject.toml README.md LICENSE /src/
COPY neo4j_netdet /src/neo4j_netdet
COPY cypher /src/cypher
RUN pip install --no-cache-dir /src && rm -r /src
USER netdet
WORKDIR /home/netdet
# Fill the caches now, so that starting needs no compiler and no download.
RUN python -m neo4j_netdet.worker.processes.warm && mkdir plugins && netdet plugin install plugins
# The check is the container's own command with --check added, so it uses the same job file and flags.
HEALTHCHECK --interval=60s --timeout=20s --start-period=30s \
  CMD (cat /proc/1/cmdline; printf '%s\0' --check) | xargs -0 env
ENTRYPOINT ["netdet"]
CMD ["worker", "--log", "json"]
