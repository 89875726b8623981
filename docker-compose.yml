# docs/production.md explains this file. Secrets come from the environment or from .env, and have no default.
# It needs Docker Compose 2.24 or later, for the optional env_file.
name: bonnefin

x-environment: &environment
  BONNEFIN_PRODUCTION: "1"
  BONNEFIN_SECRET_KEY: ${BONNEFIN_SECRET_KEY:?is not set}
  BONNEFIN_HOSTS: ${BONNEFIN_HOSTS:?is not set}
  BONNEFIN_URL: ${BONNEFIN_URL:?is not set}
  BONNEFIN_FROM_EMAIL: ${BONNEFIN_FROM_EMAIL:?is not set}
  EMAIL_URL: ${EMAIL_URL:?is not set}
  DATABASE_URL: postgres://bonnefin@postgres/bonnefin
  PGPASSWORD: ${POSTGRES_PASSWORD:?is not set}
  # A value here wins over env_file, so it must itself give way to the user's.
  CELERY_BROKER_URL: ${CELERY_BROKER_URL:-redis://:${REDIS_PASSWORD:?is not set}@redis:6379/0}
  BONNEFIN_PULSE_FILE: /tmp/pulse

x-product: &product
  build: .
  # Any other BONNEFIN_ setting goes in this file.
  env_file: [{path: .env, required: false}]
  environment: *environment
  volumes: ["home:/var/lib/bonnefin", "backups:/var/backups/bonnefin"]
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  logging: {driver: local}
  depends_on:
    migrate: {condition: service_completed_successfully}

x-pulse: &pulse
  test: ["CMD-SHELL", 'find "$$BONNEFIN_PULSE_FILE" -mmin -5 | grep -q .']
  interval: 60s
  start_period: 120s

services:
  postgres:
    image: postgres:15
    user: postgres
    # A client whose machine has vanished lets go of the books within two minutes.
    command: [postgres, -c, tcp_keepalives_idle=60, -c, tcp_keepalives_interval=10, -c, tcp_keepalives_count=6]
    environment:
      POSTGRES_USER: bonnefin
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?is not set}
      POSTGRES_INITDB_ARGS: --data-checksums
    volumes: ["database:/var/lib/postgresql/data"]
    shm_size: 512mb
    restart: unless-stopped
    stop_grace_period: 2m
    logging: {driver: local}
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, bonnefin]
      interval: 5s
      start_period: 60s

  redis:
    image: redis:7
    user: redis
    # It holds only nudges, so it keeps nothing on disk.
    command: [redis-server, --save, "", --appendonly, "no", --requirepass, "${REDIS_PASSWORD:?is not set}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?is not set}
    restart: unless-stopped
    logging: {driver: local}
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 10s

  migrate:
    <<: *product
    command: [bonnefin, migrate, --no-input]
    restart: "no"
    depends_on:
      postgres: {condition: service_healthy}

  web:
    <<: *product
    command: [gunicorn, --config, "python:bonnefin.operations.serving"]
    # For the proxy that ends TLS, on the same machine.
    ports: ["127.0.0.1:${BONNEFIN_PORT:-8000}:8000"]
    stop_grace_period: 2m
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - |
          import http.client, os
          server = http.client.HTTPConnection("127.0.0.1", int(os.environ["BONNEFIN_BIND"].rpartition(":")[2]))
          server.request("GET", "/ready/")
          raise SystemExit(server.getresponse().status != 200)
      interval: 15s
      timeout: 15s
      start_period: 30s

  worker:
    <<: *product
    command: [celery, --quiet, --app, bonnefin.celery, worker, --concurrency, "2", --without-gossip, --without-mingle]
    stop_grace_period: 5m
    healthcheck:
      test: ["CMD-SHELL", 'celery --app bonnefin.celery inspect ping --timeout 20 --destination "celery@$$(uname -n)"']
      interval: 60s
      timeout: 60s
      start_period: 60s

  beat:
    <<: *product
    command: [celery, --quiet, --app, bonnefin.celery, beat]
    healthcheck: *pulse

  watchdog:
    <<: *product
    command: [bonnefin, watchdog]
    healthcheck: *pulse

volumes:
  database:
  home:
  backups:
