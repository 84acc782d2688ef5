# Three KurrentDB nodes without TLS or passwords, on loopback only, for trying out a failover.
#   docker compose -f docker-compose.cluster.yml up --wait
#   export DOMAINSET_STORE='kurrentdb://127.0.0.1:2121,127.0.0.1:2122,127.0.0.1:2123?tls=false'
x-node: &node
  image: docker.kurrent.io/kurrent-lts/kurrentdb:26.0.3
  restart: unless-stopped
  healthcheck:
    # A node is live before the election ends, and until then it refuses every command.
    test: curl --fail --silent http://127.0.0.1:2113/info | grep -Eq '"(leader|follower)"'
    interval: 5s
    timeout: 5s
    retries: 24

x-settings: &settings
  KURRENTDB_CLUSTER_SIZE: '3'
  KURRENTDB_INSECURE: 'true'
  KURRENTDB_DISCOVER_VIA_DNS: 'false'
  KURRENTDB_ADVERTISE_HOST_TO_CLIENT_AS: 127.0.0.1

services:
  node1:
    <<: *node
    volumes:
      - node1:/var/lib/kurrentdb
    environment:
      <<: *settings
      KURRENTDB_REPLICATION_IP: 172.30.213.11
      KURRENTDB_GOSSIP_SEED: 172.30.213.12:2113,172.30.213.13:2113
      KURRENTDB_ADVERTISE_NODE_PORT_TO_CLIENT_AS: '2121'
    ports:
      - '127.0.0.1:2121:2113'
    networks:
      cluster:
        ipv4_address: 172.30.213.11

  node2:
    <<: *node
    volumes:
      - node2:/var/lib/kurrentdb
    environment:
      <<: *settings
      KURRENTDB_REPLICATION_IP: 172.30.213.12
      KURRENTDB_GOSSIP_SEED: 172.30.213.11:2113,172.30.213.13:2113
      KURRENTDB_ADVERTISE_NODE_PORT_TO_CLIENT_AS: '2122'
    ports:
      - '127.0.0.1:2122:2113'
    networks:
      cluster:
        ipv4_address: 172.30.213.12

  node3:
    <<: *node
    volumes:
      - node3:/var/lib/kurrentdb
    environment:
      <<: *settings
      KURRENTDB_REPLICATION_IP: 172.30.213.13
      KURRENTDB_GOSSIP_SEED: 172.30.213.11:2113,172.30.213.12:2113
      KURRENTDB_ADVERTISE_NODE_PORT_TO_CLIENT_AS: '2123'
    ports:
      - '127.0.0.1:2123:2113'
    networks:
      cluster:
        ipv4_address: 172.30.213.13

networks:
  cluster:
    ipam:
      config:
        - subnet: 172.30.213.0/24

volumes:
  node1:
  node2:
  node3:
