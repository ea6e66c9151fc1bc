# The runtime's glibc must be no older than the builder's, so both name one Debian release.
ARG RUST_IMAGE=rust:1.95-slim-bookworm
ARG RUNTIME_IMAGE=debian:bookworm-slim

FROM ${RUST_IMAGE} AS build
WORKDIR /src
COPY . .
RUN cargo install --locked --path . --root /out

FROM ${RUNTIME_IMAGE}
# A new volume takes its owner and mode from this folder.
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /var/lib/iamd iamd \
    && install --directory --owner iamd --group iamd --mode 700 /var/lib/iamd
# The roots that a database's certificate is checked against.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/bin/iamd /usr/local/bin/
# A number, because Kubernetes cannot tell that a name is not root.
USER 10001:10001
ENV IAMD_DATA_DIR=/var/lib/iamd IAMD_SERVER__LISTEN=0.0.0.0:5080
VOLUME /var/lib/iamd
EXPOSE 5080
HEALTHCHECK --interval=5s --timeout=5s --start-period=60s CMD ["iamd", "health"]
ENTRYPOINT ["iamd"]
