# NEO4J_PASSWORD=... docker compose -f docker/compose.yaml up
services:
  # NEO4J_AUTH cannot hold a password with a /, so the admin tool sets it. That matters only before the first start.
  password:
    image: neo4j:5.26
    user: neo4j
    entrypoint: ["sh", "-c", 'exec neo4j-admin dbms set-initial-password -- "$$PASSWORD"']
    environment:
      PASSWORD: "${NEO4J_PASSWORD:?Set NEO4J_PASSWORD to a password of at least 8 characters}"
    volumes:
      - data:/data

  plugin:
    build: &build
      context: ..
      dockerfile: docker/Dockerfile
    command: ["plugin", "install", "plugins"]
    volumes:
      - plugins:/home/netdet/plugins

  neo4j:
    image: neo4j:5.26
    depends_on:
      password:
        condition: service_completed_successfully
      plugin:
        condition: service_completed_successfully
    environment:
      NEO4J_dbms_usage__report_enabled: "false"
      NEO4J_client_allow__telemetry: "false"
    ports:
      - "127.0.0.1:7474:7474"
      - "127.0.0.1:7687:7687"
    volumes:
      - data:/data
      - plugins:/plugins:ro
    healthcheck:
      test: ["CMD", "wget", "--quiet", "--spider", "http://127.0.0.1:7474"]
      interval: 10s
      timeout: 5s
      retries: 12
    restart: unless-stopped

  worker:
    build: *build
    environment:
      NEO4J_URI: bolt://neo4j:7687
      NEO4J_USERNAME: neo4j
      NEO4J_PASSWORD: "${NEO4J_PASSWORD:?Set NEO4J_PASSWORD to a password of at least 8 characters}"
    # For projections and schedules, mount a job file and name it:
    # volumes: ["./job.toml:/home/netdet/job.toml:ro"]
    # command: ["worker", "job.toml", "--log", "json"]
    depends_on:
      neo4j:
        condition: service_healthy
    stop_grace_period: 2m
    restart: unless-stopped

volumes:
  data:
  plugins:
