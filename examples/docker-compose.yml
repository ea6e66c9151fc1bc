# A sandbox with seed.toml and roles.toml, at http://127.0.0.1:5080. docs/testing.md explains it.

services:
  iamd:
    # Built from this repository, unless it is there.
    image: ${SANDBOX_IMAGE:-iamd}
    build: ..
    env_file: ../compose.env
    environment:
      IAMD_SANDBOX: "true"
      IAMD_SEED: ${IAMD_SEED:-/etc/iamd/seed.toml}
      IAMD_CONFIG: ${IAMD_CONFIG:-/etc/iamd/roles.toml}
      IAMD_DATABASE__URL: postgres://iamd:sandbox@postgres/iamd?sslmode=disable
      IAMD_SECRET_KEY: ${IAMD_SECRET_KEY:-the key of a sandbox, which keeps no secrets}
    ports:
      - 127.0.0.1:${HOST_PORT:-5080}:5080
    volumes:
      - .:/etc/iamd:ro
    depends_on: [postgres]

  postgres:
    image: ${POSTGRES_IMAGE:-postgres:17}
    # A sandbox's data need not outlive a power cut.
    command: [postgres, -c, fsync=off]
    environment:
      POSTGRES_USER: iamd
      POSTGRES_PASSWORD: sandbox
