# The full image has the compiler that better-sqlite3 needs where it has no prebuilt binary.
FROM node:22-bookworm AS build
WORKDIR /app
COPY . .
# `npm ci` runs the `prepare` script, which builds the command, the library and the console. The
# prune must not run it again, since the build's tools are gone by then.
RUN npm ci --no-audit --include=dev && npm prune --omit=dev --ignore-scripts
RUN cc -Os -static -s -o deploy/hook deploy/hook.c

FROM node:22-bookworm-slim AS command
WORKDIR /app
COPY --from=build /app/package.json /app/LICENSE ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
RUN ln -s /app/dist/cli/domainset.cjs /usr/local/bin/domainset && install -d -o node -g node /data
# The command keeps V8's compiled code beside itself, where only root may write.
RUN domainset demo --into /tmp/demo.db >/dev/null && rm /tmp/demo.db*

# For deploy/kubernetes-agent.yml. The agent calls the node's systemd, and moves pages.
FROM command AS agent
COPY --from=build /app/deploy/hook deploy/hook
RUN apt-get update && apt-get install -y --no-install-recommends numactl systemd && rm -r /var/lib/apt/lists

FROM command
# The image's user "node", by number, so that Kubernetes can tell that it is not root.
USER 1000:1000
ENV NODE_ENV=production \
    DOMAINSET_BIND=0.0.0.0 \
    DOMAINSET_STORE=/data/log.db \
    DOMAINSET_CACHE=/data/log.cache
VOLUME /data
EXPOSE 7420
HEALTHCHECK --interval=10s --timeout=5s --start-period=20s \
    CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.DOMAINSET_PORT ?? 7420}/readyz`).then(({ ok }) => process.exit(ok ? 0 : 1))"]
ENTRYPOINT ["domainset"]
CMD ["serve"]
