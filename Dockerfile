# The image is the Debian package, installed on BASE. ./run image builds and tries it; docs/operating.md runs it.
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS toolchain
COPY tools/packages.sh /tmp/
RUN bash -ec 'source /tmp/packages.sh; install_packages "${build_packages[@]}" "${deb_packages[@]}"; apt-get clean'

FROM toolchain AS build
COPY . /src
RUN LANG=C.UTF-8 /src/run deb && mv /src/build/packages/lemstream_*.deb /lemstream.deb && rm -r /src/build

FROM ${BASE}
COPY --from=build /lemstream.deb /src/config/container/trial.toml /tmp/
# The user has a fixed number, so that a volume stays its own from one image to the next.
RUN groupadd --gid 7118 lemstream \
 && useradd --uid 7118 --gid 7118 --home-dir /var/lib/lemstream --shell /usr/sbin/nologin lemstream \
 && apt-get update -qq \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends /tmp/lemstream.deb ca-certificates \
 && install -m 644 /tmp/trial.toml /etc/lemstream/ \
 && apt-get clean && rm -r /tmp/lemstream.deb /tmp/trial.toml /var/lib/apt/lists/*
USER 7118:7118
VOLUME /var/lib/lemstream
EXPOSE 7118/tcp 7118/udp 7119/tcp 7120/tcp
# LEM_HEALTH_ARGS gives the address and the TLS flags, if [http] is not plain HTTP on port 7120.
HEALTHCHECK --interval=15s --timeout=5s --start-period=30s CMD lem status --health $LEM_HEALTH_ARGS
# This file listens on the container's own loopback, so nothing gets in or out until you choose another.
CMD ["lemd", "--config", "/etc/lemstream/lemd.toml"]
