# iamd and its PostgreSQL, at http://127.0.0.1:5080. docs/docker.md explains the variables.

services:
  iamd:
    build:
      context: .
      args:
        RUST_IMAGE: ${RUST_IMAGE:-rust:1.95-slim-bookworm}
        RUNTIME_IMAGE: ${RUNTIME_IMAGE:-debian:bookworm-slim}
    env_file: compose.env
    environment:
      IAMD_DATABASE__URL: postgres://iamd@postgres/iamd?sslmode=disable
      IAMD_DATABASE__PASSWORD_FILE: /run/database/password
    ports:
      - 127.0.0.1:${HOST_PORT:-5080}:5080
    volumes:
      - sealing-key:/var/lib/iamd
      - database-password:/run/database:ro
    depends_on:
      postgres:
        condition: service_healthy
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped
    stop_grace_period: 40s

  postgres:
    image: ${POSTGRES_IMAGE:-postgres:17}
    # Makes up the database's password at the first start. Only the two containers mount its volume.
    entrypoint:
      - sh
      - -euc
      - |
        file=$$POSTGRES_PASSWORD_FILE
        if [ ! -s "$$file" ]; then
          od -An -v -N24 -tx1 /dev/urandom | tr -d ' \n' > "$$file"
          chmod 444 "$$file"
          sync
        fi
        exec docker-entrypoint.sh "$$@"
      - entrypoint
    # The details of an error quote rows, password hashes included.
    command: [postgres, -c, log_error_verbosity=terse]
    environment:
      # Spelled out because the default moves in PostgreSQL 18.
      PGDATA: /var/lib/postgresql/data
      POSTGRES_USER: iamd
      POSTGRES_DB: iamd
      POSTGRES_PASSWORD_FILE: /run/database/password
      POSTGRES_INITDB_ARGS: --data-checksums
    volumes:
      - database:/var/lib/postgresql/data
      - database-password:/run/database
    healthcheck:
      # Over TCP, where the temporary server of the first start does not listen.
      test: [CMD, pg_isready, --quiet, --host=127.0.0.1, --username=iamd]
      interval: 2s
      timeout: 5s
      start_period: 2m
    shm_size: 256m
    restart: unless-stopped
    stop_grace_period: 1m

volumes:
  database:
  database-password:
  sealing-key:
