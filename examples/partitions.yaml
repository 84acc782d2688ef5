# Three hosts and their tenants. To see what it would do:
#   domainset apply -f examples/partitions.yaml --dry-run

x-monitoring: &monitoring
  domainset: fixed:0
  limit: 2GiB

hosts:
  db1:
    from: topologies/two-sockets.txt # saved from `numactl -H`
    minFree: 1GiB
    tenants:
      acme:
        domainset: interleave:all
        limit: 96GiB
        reservations: { 0: 16GiB, 1: 16GiB }
      batch:
        domainset: prefer:1
        domainLimits: { 0: 8GiB }
      monitoring: *monitoring

  db2:
    from: topologies/two-sockets.txt
    minFree: 1GiB
    patience: 10m
    tenants:
      acme:
        domainset: prefer:0
        workloads:
          - { match: 'vm:acme-*', cells: 1 }
      monitoring: *monitoring

  compute1:
    systemReserve: { 0: 2GiB }
    hugePages: { 1/1GiB: 16 }
    domains:
      - { id: 0, size: 96GiB, cpus: 0-15, distances: [10, 21, 17] }
      - { id: 1, size: 96GiB, cpus: 16-31, distances: [21, 10, 28] }
      - { id: 2, size: 256GiB, distances: [17, 28, 10] } # memory with no CPUs
    tenants:
      acme:
        domainset: first-touch:0-1
        limit: 32GiB
      batch:
        domainset: prefer:0/0,2
      monitoring: *monitoring
