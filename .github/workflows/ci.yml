name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    container:
      # .ci/run installs Debian 12 packages, as root.
      image: node:24-bookworm
      # The tests create namespaces, start a Docker engine of their own, and leave orphans to be reaped.
      options: --privileged --init
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
          # A test builds the last release from its commit.
          fetch-depth: 0
      - name: Own the checkout, or git refuses to read it
        run: chown -R root:root .
      - name: Let the tests' container engines make cgroups
        run: scripts/nest-cgroups /sys/fs/cgroup
      - uses: mamba-org/setup-micromamba@v3
        with:
          init-shell: none
      - run: bash .ci/run

  macos:
    runs-on: macos-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
          # A test builds the last release from its commit.
          fetch-depth: 0
      - uses: oven-sh/setup-bun@v2
        with:
          bun-version-file: package.json
      - run: bun run prefetch
      - run: bun run test

  windows:
    runs-on: windows-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: oven-sh/setup-bun@v2
        with:
          bun-version-file: package.json
      - run: bun run build
      - run: bun test tests/platform/windows-native.test.ts
      - run: bun test tests/platform/windows-keeper.test.ts
        if: ${{ !cancelled() }}
      - run: bun scripts/release/smoke-test.ts dist/port-selector.exe
        if: ${{ !cancelled() }}
