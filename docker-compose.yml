# The service on one KurrentDB (EventStoreDB) node. Neither has TLS, so both listen on loopback only.
#   docker compose up --wait
#   docker compose logs domainset   # the administrator's token, on the first start
#   export DOMAINSET_SERVER=http://127.0.0.1:7420 DOMAINSET_TOKEN=...
# For the store alone:
#   docker compose up --wait kurrentdb
#   export DOMAINSET_STORE='kurrentdb://127.0.0.1:2113?tls=false'
services:
  domainset:
    build: .
    depends_on:
      kurrentdb:
        condition: service_healthy
    environment:
      DOMAINSET_STORE: kurrentdb://kurrentdb:2113?tls=false
      DOMAINSET_ADMIN_TOKEN: ${DOMAINSET_ADMIN_TOKEN:-}
    volumes:
      - cache:/data
    ports:
      - '127.0.0.1:7420:7420'
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ['no-new-privileges:true']
    # Longer than the service's drain.
    stop_grace_period: 30s
    restart: unless-stopped

  kurrentdb:
    image: docker.kurrent.io/kurrent-lts/kurrentdb:26.0.3
    volumes:
      - data:/var/lib/kurrentdb
    environment:
      KURRENTDB_CLUSTER_SIZE: '1'
      KURRENTDB_INSECURE: 'true'
      KURRENTDB_NODE_PORT: '2113'
      # For the stream browser at http://127.0.0.1:2113.
      KURRENTDB_ENABLE_ATOM_PUB_OVER_HTTP: 'true'
    ports:
      - '127.0.0.1:2113:2113'
    restart: unless-stopped
    healthcheck:
      # A node is live before it leads, and until then it refuses every command.
      test: curl --fail --silent http://127.0.0.1:2113/info | grep -q '"leader"'
      interval: 5s
      timeout: 5s
      retries: 24

volumes:
  cache:
  data:
