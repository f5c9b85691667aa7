x-cutset: &cutset
  build: .
  # EPANET has no wheel for Linux on ARM.
  platform: linux/amd64
  init: true
  restart: unless-stopped
  environment:
    CUTSET_NEO4J_URI: bolt://neo4j:7687
    CUTSET_NEO4J_USER: neo4j
    CUTSET_NEO4J_PASSWORD: ${CUTSET_NEO4J_PASSWORD:?choose a password of 8 or more characters with no slash}
  depends_on:
    neo4j:
      condition: service_healthy

services:
  neo4j:
    image: neo4j:5.26
    restart: unless-stopped
    environment:
      NEO4J_AUTH: neo4j/${CUTSET_NEO4J_PASSWORD:?choose a password of 8 or more characters with no slash}
      NEO4J_PLUGINS: '["graph-data-science"]'
      NEO4J_dbms_security_procedures_unrestricted: gds.*
      NEO4J_dbms_usage__report_enabled: "false"
      NEO4J_server_bolt_telemetry_enabled: "false"
      NEO4J_client_allow__telemetry: "false"
      NEO4J_dbms_security_allow__csv__import__from__file__urls: "false"
      NEO4J_internal_dbms_cypher__ip__blocklist: 0.0.0.0/0,::/0
      NEO4J_server_memory_heap_max__size: 4g
      NEO4J_server_memory_pagecache_size: 1g
    ports:
      - 127.0.0.1:7474:7474
      - 127.0.0.1:7687:7687
    volumes:
      - graph:/data
    healthcheck:
      test: ["CMD-SHELL", "cypher-shell -u neo4j -p \"$${NEO4J_AUTH#neo4j/}\" 'RETURN gds.version()'"]
      interval: 15s
      timeout: 15s
      retries: 20

  api:
    <<: *cutset
    command: ["cutset", "serve", "--host", "0.0.0.0", "--port", "8000", "--no-worker"]
    ports:
      - 127.0.0.1:8000:8000
    healthcheck:
      test: ["CMD", "python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/ready')"]
      interval: 15s
      timeout: 10s
      retries: 5

  worker:
    <<: *cutset
    command: ["cutset", "worker"]
    healthcheck:
      test: ["CMD", "cutset", "db", "status"]
      interval: 60s
      timeout: 30s
      retries: 3

volumes:
  graph:
