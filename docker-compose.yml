# Needs POSTGRES_PASSWORD in the environment or in .env; see docs/operation.md.
name: wearline

x-wearline: &wearline
  build: .
  init: true
  restart: unless-stopped
  volumes:
    - data:/data
  environment:
    WEARLINE_DATABASE_URL: ${WEARLINE_DATABASE_URL:-postgresql://wearline@postgres/wearline}
    WEARLINE_BROKER_URL: ${WEARLINE_BROKER_URL:-redis://redis:6379/0}
    # Each of these is passed on if it is set in the environment or in .env.
    WEARLINE_ADMIN_KEY:
    WEARLINE_LOG_LEVEL:
    WEARLINE_KEEP_ADVICE_DAYS:
    WEARLINE_LEASE_SECONDS:
    WEARLINE_JOB_SECONDS:
    WEARLINE_JOB_MEMORY_MB:
    WEARLINE_JOB_PROCESSES:
    WEARLINE_WEBHOOK_NETWORKS:
    WEARLINE_SMTP_HOST:
    WEARLINE_SMTP_PORT:
    WEARLINE_SMTP_SECURITY:
    WEARLINE_SMTP_USER:
    WEARLINE_SMTP_PASSWORD:
    WEARLINE_MAIL_FROM:
    WEARLINE_DIGEST_HOUR:
    WEARLINE_PUBLIC_URL:
    WEARLINE_ROOT_PATH:
    # A proxy on this host reaches the server from an address of Docker's, which is a private one.
    FORWARDED_ALLOW_IPS: ${FORWARDED_ALLOW_IPS:-127.0.0.1,10.0.0.0/8,172.16.0.0/12,192.168.0.0/16,fc00::/7}
    # Kept out of the URL, where some characters would need escaping.
    PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD}
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

x-worker: &worker
  <<: *wearline
  # A worker finishes its jobs before it stops, so it gets as long as one may take.
  stop_grace_period: ${WEARLINE_JOB_SECONDS:-3600}s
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
  data:
  postgres:
  redis:
