# Needs POSTGRES_PASSWORD in the environment or in .env; see docs/operation.md.
name: wearline

x-wearline: &wearline
  build: .
  init: true
  restart: unless-stopped
  environment:
    WEARLINE_DATABASE_URL: postgresql://wearline@postgres/wearline
    WEARLINE_BROKER_URL: redis://redis:6379/0
    WEARLINE_ADMIN_KEY: ${WEARLINE_ADMIN_KEY:-}
    # Kept out of the URL, where some characters would need escaping.
    PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD}
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

x-worker: &worker
  <<: *wearline
  healthcheck:
    test: [CMD, python, -c, "import socket; socket.create_connection(('redis', 6379), 3); socket.create_connection(('postgres', 5432), 3)"]
    interval: 30s

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: wearline
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, wearline]
      interval: 5s
      retries: 12

  redis:
    image: redis:7
    restart: unless-stopped
    volumes:
      - redis:/data
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

  migrate:
    <<: *wearline
    command: [migrate]
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy

  api:
    <<: *wearline
    command: [serve, --host, 0.0.0.0]
    ports:
      - ${WEARLINE_LISTEN:-127.0.0.1:8000}:8000
    stop_grace_period: 30s
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/healthz', timeout=3)"]
      interval: 10s
      start_period: 20s

  # Two workers, so that a long fit never holds up an import.
  compute:
    <<: *worker
    command: [worker, --lane, compute]

  records:
    <<: *worker
    command: [worker, --lane, records]

volumes:
  postgres:
  redis:
