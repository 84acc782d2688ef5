# One KurrentDB (EventStoreDB) node without TLS or passwords, so it listens on loopback only.
#   docker compose up --wait
#   export DOMAINSET_STORE='kurrentdb://127.0.0.1:2113?tls=false'
services:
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
      test: ['CMD', 'curl', '--fail', '--silent', 'http://127.0.0.1:2113/health/live']
      interval: 5s
      timeout: 5s
      retries: 24

volumes:
  data:
