# The same make targets that a developer runs. Each installs the packages that it needs.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  # In Debian 12, whose linters the sources are formatted by, and whose chromium is no snap.
  check:
    name: make ${{ matrix.target }} (${{ matrix.runner }})
    runs-on: ${{ matrix.runner }}
    container: debian:bookworm
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04]
        target: [demo, test, lint, sanitize]
        include:
        - {runner: ubuntu-24.04-arm, target: test}
    steps:
    - run: apt-get update && apt-get install -y --no-install-recommends ca-certificates git make
    - uses: actions/checkout@v4
    - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
    - run: make ${{ matrix.target }} CMAKE_FLAGS=-DSTOWAGE_WERROR=ON

  e2e:
    name: make e2e on ${{ matrix.provider }} (${{ matrix.runner }})
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 75
    strategy:
      fail-fast: false
      matrix:
        include:
        - {runner: ubuntu-24.04, provider: kind}
        - {runner: ubuntu-24.04-arm, provider: kind}
        # The tests that inject faults run only here.
        - {runner: ubuntu-24.04, provider: local}
    env:
      STOWAGE_PROVIDER: ${{ matrix.provider }}
    steps:
    - uses: actions/checkout@v4
    - uses: actions/setup-go@v5
      with: {go-version: stable, cache: false}
    - uses: actions/cache@v4
      with:
        path: ~/.cache/stowage/bin
        key: tools-${{ matrix.runner }}-${{ matrix.provider }}-${{ hashFiles('scripts/cluster-tools') }}
    - name: Allow the file watches of seven kind nodes, and a host name for each local replica
      run: >-
        sudo sysctl fs.inotify.max_user_instances=1024 fs.inotify.max_user_watches=524288
        kernel.apparmor_restrict_unprivileged_userns=0
    - run: make e2e
    - run: make demo-cluster
