# Build from the repository's root: docker build -f docker/Dockerfile .
FROM python:3.13-slim
RUN useradd --create-home --uid 10001 netdet
COPY pyproject.toml README.md LICENSE /src/
COPY neo4j_netdet /src/neo4j_netdet
COPY cypher /src/cypher
RUN pip install --no-cache-dir /src && rm -r /src
USER netdet
WORKDIR /home/netdet
# Fill the compile cache now, so that the first request does not wait for it.
RUN netdet simulate warm.csv && netdet sttp --file warm.csv --time time --cue 1 --report warm.html && rm warm*
HEALTHCHECK --interval=60s --timeout=20s --start-period=30s CMD ["netdet", "runs"]
ENTRYPOINT ["netdet"]
CMD ["worker", "--log", "json"]
