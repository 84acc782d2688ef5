# Runs the store contract against real servers. Everywhere else it runs against a stand-in.
name: KurrentDB

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  contract:
    name: ${{ matrix.compose }}
    runs-on: ubuntu-latest
    timeout-minutes: 20
    strategy:
      fail-fast: false
      matrix:
        include:
          - compose: docker-compose.yml
            services: kurrentdb
            address: kurrentdb://127.0.0.1:2113?tls=false
          - compose: docker-compose.cluster.yml
            services: node1 node2 node3
            address: kurrentdb://127.0.0.1:2121,127.0.0.1:2122,127.0.0.1:2123?tls=false
    env:
      COMPOSE_FILE: ${{ matrix.compose }}
      DOMAINSET_TEST_KURRENTDB: ${{ matrix.address }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
          cache: npm
      - run: docker compose up --wait ${{ matrix.services }}
      - run: npm ci
      - run: npx jest test/stores
      - if: failure()
        run: docker compose logs
