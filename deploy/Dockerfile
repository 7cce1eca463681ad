# Build from the repository's root: docker build -f deploy/Dockerfile -t modelpoint .
ARG BUILD_IMAGE=rust:1.95-bookworm
ARG RUNTIME_IMAGE=debian:bookworm-slim

FROM ${BUILD_IMAGE} AS build
WORKDIR /source
COPY . .
RUN cargo build --release --locked --package modelpoint \
 && install -s "${CARGO_TARGET_DIR:-target}/release/modelpoint" /modelpoint

FROM ${RUNTIME_IMAGE}
COPY --from=build /modelpoint /usr/local/bin/
# S3 over HTTPS needs the public authorities. This comes last, because Docker's classic builder
# fails on a COPY that follows one which changed nothing.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
USER 10001:10001
EXPOSE 7461 9461
ENTRYPOINT ["modelpoint"]
CMD ["--help"]
