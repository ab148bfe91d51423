# Any Debian 12 or 13 with Node 20.19 or later. docs/deploying.md says how to build and run the image.
ARG BASE=node:22-trixie-slim
# The same for the machine that builds, where BASE has only the target's architecture.
ARG BUILD_BASE=${BASE}

# Every command runs on the builder's own architecture, so no target needs emulation.
FROM --platform=$BUILDPLATFORM ${BUILD_BASE} AS source
WORKDIR /opt/aglet
COPY package.json package-lock.json .npmrc ./

FROM source AS build
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
RUN npm run build
# The build goes on without the iPXE binaries; an image must not.
RUN node -p "require('./ipxe-bin/manifest.json').files.map((file) => file.sha256 + '  ipxe-bin/' + file.name).join('\n')" \
    | sha256sum --check --quiet
# The modes must not depend on the umask of the checkout, since any user may run the image.
RUN mkdir -p /image/opt/aglet /image/usr/local/bin /image/etc/aglet /image/var/lib/aglet \
    && cp -r package.json LICENSE dist ipxe-bin /image/opt/aglet/ \
    && chmod -R u=rwX,go=rX /image/opt/aglet \
    && chmod 755 /image/opt/aglet/dist/cli/main.js \
    && ln -s /opt/aglet/dist/cli/main.js /image/usr/local/bin/aglet

# koffi and lmdb come prebuilt, in a package for each architecture.
FROM source AS dependencies
ARG TARGETARCH
RUN case "$TARGETARCH" in \
      amd64) cpu=x64 ;; \
      arm64) cpu=arm64 ;; \
      *) echo "Build for linux/amd64 or linux/arm64, not for '$TARGETARCH'." >&2; exit 1 ;; \
    esac \
    && npm ci --omit=dev --ignore-scripts --no-audit --no-fund --os=linux --cpu="$cpu" \
    && ls -d "node_modules/@koromix/koffi-linux-$cpu" "node_modules/@lmdb/lmdb-linux-$cpu"

# buildah 1.28 would keep the first stage's platform.
FROM --platform=$TARGETPLATFORM ${BASE}
LABEL org.opencontainers.image.title="Aglet" \
      org.opencontainers.image.description="Network boot daemon: DHCP, ProxyDHCP, TFTP, syslog and iPXE scripts" \
      org.opencontainers.image.licenses="Apache-2.0 AND GPL-2.0-or-later"
COPY --from=dependencies /opt/aglet/node_modules /opt/aglet/node_modules
COPY --from=build /image/ /

# The health check cannot see the daemon's flags, so the daemon leaves it its addresses, in a folder
# that is writable even in a read-only container.
ENV AGLET_LISTENERS_FILE=/dev/shm/aglet-listeners.json
# Gives every user root's state folder, /var/lib/aglet, and still yields to any setting.
ENV XDG_STATE_HOME=/var/lib
VOLUME /var/lib/aglet
# Aglet finds config.yaml and hardware.yaml here.
WORKDIR /etc/aglet

# The user stays root: Docker and Kubernetes give added capabilities to no other.
EXPOSE 67/udp 69/udp 514/udp 547/udp 4011/udp 8080/tcp
HEALTHCHECK --interval=10s --timeout=10s --start-period=30s CMD ["aglet", "health"]
ENTRYPOINT ["aglet"]
