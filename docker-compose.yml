# Set POSTGRES_PASSWORD and REDIS_PASSWORD, then:  docker compose up --detach --scale worker=8
# docs/operations.md has the rest.

name: depotwise

x-logging: &logging
  driver: json-file
  options:
    max-size: 10m
    max-file: "3"

x-depotwise: &depotwise
  build: .
  environment: &environment
    DEPOTWISE_DATABASE_URL: postgresql://depotwise@postgres:5432/depotwise
    PGPASSWORD: ${POSTGRES_PASSWORD:?set it in the environment or in .env}
    DEPOTWISE_BROKER_URL: redis://:${REDIS_PASSWORD:?set it to letters and digits, in the environment or in .env}@redis:6379/0
    DEPOTWISE_LOG_FORMAT: ${DEPOTWISE_LOG_FORMAT:-text}
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: *logging

x-health: &health
  interval: 15s
  timeout: 10s
  retries: 3

services:
  postgres:
    image: postgres:18
    command: [postgres, -c, max_connections=300, -c, shared_buffers=256MB, -c, max_wal_size=2GB]
    environment:
      POSTGRES_USER: depotwise
      POSTGRES_DB: depotwise
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in the environment or in .env}
    ports: ["127.0.0.1:${POSTGRES_PORT:-5432}:5432"]
    volumes: ["postgres:/var/lib/postgresql"]
    shm_size: 256mb
    healthcheck:
      <<: *health
      # Over TCP, because the image's first start runs a temporary server on the socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=depotwise]
      interval: 5s
      start_period: 2m
    stop_grace_period: 1m
    restart: unless-stopped
    logging: *logging

  redis:
    image: redis:8
    # It holds only task ids, which the scheduler publishes again, so it saves nothing.
    command: [redis-server, --save, "", --appendonly, "no", --requirepass, "${REDIS_PASSWORD:?}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it to letters and digits, in the environment or in .env}
    ports: ["127.0.0.1:${REDIS_PORT:-6379}:6379"]
    healthcheck:
      <<: *health
      test: [CMD, redis-cli, -e, ping]
      interval: 5s
    restart: unless-stopped
    logging: *logging

  migrate:
    <<: *depotwise
    command: [migrate]
    depends_on:
      postgres: {condition: service_healthy}
    restart: "no"

  # Fills the cache once. Otherwise every new worker would compile the same kernels at the same time.
  compile:
    <<: *depotwise
    entrypoint: [python, -c]
    command: ["from depotwise_solver.auto.method import warm_up; warm_up()"]
    volumes: ["kernels:/var/cache/depotwise"]
    restart: "no"

  scheduler:
    <<: *depotwise
    command: [scheduler]
    depends_on:
      migrate: {condition: service_completed_successfully}
      redis: {condition: service_healthy}
    healthcheck:
      <<: *health
      test: [CMD, depotwise, health, scheduler]
      start_period: 1m
    stop_grace_period: 15s
    restart: unless-stopped

  worker:
    <<: *depotwise
    # Left to itself, each container would take every core of the host.
    command: [worker, "--concurrency=${WORKER_SLOTS:-1}"]
    volumes: ["kernels:/var/cache/depotwise"]
    depends_on:
      compile: {condition: service_completed_successfully}
      migrate: {condition: service_completed_successfully}
      redis: {condition: service_healthy}
    healthcheck:
      <<: *health
      test: [CMD, depotwise, health, worker]
      start_period: 5m
    stop_grace_period: 15s
    restart: unless-stopped

  # Set DEPOTWISE_API_TOKEN, then:  docker compose --profile http up --detach
  server:
    <<: *depotwise
    profiles: [http]
    command: [serve, --host=0.0.0.0, --allow-host=server]
    environment:
      <<: *environment
      # Without a token, the command says so and exits. Compose would ask for it in every profile.
      DEPOTWISE_API_TOKEN: ${DEPOTWISE_API_TOKEN:-}
    ports: ["127.0.0.1:${HTTP_PORT:-8000}:8000"]
    depends_on:
      migrate: {condition: service_completed_successfully}
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz')"]
      start_period: 1m
    stop_grace_period: 15s
    restart: unless-stopped

  # docker compose run --rm --user "$(id -u):$(id -g)" client solve places.tsp -o plan.json
  client:
    <<: *depotwise
    profiles: [client]
    volumes: [".:/data"]

volumes:
  postgres:
  kernels:
