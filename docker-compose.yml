# docker compose up --build --scale worker=2
# The API is published on this machine's loopback only. Before you publish it further, set
# TRUSTSOLVE_NAMED_KEYS and remove TRUSTSOLVE_ALLOW_ANONYMOUS.

x-trustsolve: &trustsolve
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 45s # above TRUSTSOLVE_DRAIN_SECONDS
  depends_on:
    redis:
      condition: service_healthy

services:
  api:
    <<: *trustsolve
    command: [trustsolve, serve, --host, 0.0.0.0, --port, "8000", --workers, "0"]
    environment:
      TRUSTSOLVE_REDIS_URL: redis://redis:6379/0
      TRUSTSOLVE_API_KEYS: ${TRUSTSOLVE_API_KEYS:-}
      TRUSTSOLVE_NAMED_KEYS: ${TRUSTSOLVE_NAMED_KEYS:-}
      TRUSTSOLVE_ALLOW_ANONYMOUS: "true"
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8000/healthz')"]
      interval: 10s
      timeout: 5s
      start_period: 20s

  worker:
    <<: *trustsolve
    command: [trustsolve, worker]
    environment:
      TRUSTSOLVE_REDIS_URL: redis://redis:6379/0
    healthcheck:
      test: [CMD, python, -P, -m, worker.health]
      interval: 15s
      timeout: 10s
      start_period: 20s

  redis:
    image: redis:7.2-alpine
    user: redis
    restart: unless-stopped
    command:
      - redis-server
      - --port
      - "6379"
      - --dir
      - /data
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --maxmemory
      - 2gb
      - --maxmemory-policy
      - noeviction
    volumes: ["jobs:/data"]
    healthcheck:
      test: [CMD, redis-cli, -e, -p, "6379", ping] # -e fails on an error, as while Redis loads
      interval: 5s
      timeout: 3s

volumes:
  jobs:
