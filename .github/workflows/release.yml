name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  # A tag that cannot be published fails here, before anything is tested or built.
  notes:
    runs-on: ubuntu-latest
    timeout-minutes: 5
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: oven-sh/setup-bun@v2
        with:
          bun-version-file: package.json
      - run: bun scripts/release/notes.ts

  test:
    needs: notes
    uses: ./.github/workflows/ci.yml

  build:
    needs: test
    # Only here can the binary for amd64 Linux be compiled ahead of time.
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: oven-sh/setup-bun@v2
        with:
          bun-version-file: package.json
      - run: bun run release
      - uses: actions/upload-artifact@v7
        with:
          name: release
          path: dist/release
          if-no-files-found: error

  # Each archive that will be published, on its own system and processor.
  smoke:
    needs: build
    strategy:
      fail-fast: false
      matrix:
        target:
          - { platform: linux-amd64, runner: ubuntu-latest }
          - { platform: linux-arm64, runner: ubuntu-24.04-arm }
          - { platform: linux-amd64-musl, runner: ubuntu-latest }
          - { platform: linux-arm64-musl, runner: ubuntu-24.04-arm }
          - { platform: darwin-amd64, runner: macos-15-intel }
          - { platform: darwin-arm64, runner: macos-latest }
          - { platform: windows-amd64, runner: windows-latest }
    name: smoke (${{ matrix.target.platform }})
    runs-on: ${{ matrix.target.runner }}
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: oven-sh/setup-bun@v2
        with:
          bun-version-file: package.json
      - uses: actions/download-artifact@v8
        with:
          name: release
          path: dist/release
      - run: bun run setup
      - if: ${{ !endsWith(matrix.target.platform, '-musl') }}
        run: bun scripts/release/try-archive.ts ${{ matrix.target.platform }}
      # Actions cannot run in an Alpine container on arm64, so only this step does.
      - if: ${{ endsWith(matrix.target.platform, '-musl') }}
        run: >-
          docker run --rm --init --volume "$PWD:/checkout" --workdir /checkout
          --env GITHUB_REF_TYPE --env GITHUB_REF_NAME "oven/bun:$(bun --version)-alpine"
          bun scripts/release/try-archive.ts ${{ matrix.target.platform }}

  # The two jobs that hold a token to write with install no packages.
  publish:
    needs: smoke
    runs-on: ubuntu-latest
    timeout-minutes: 10
    permissions:
      contents: write
      id-token: write
      attestations: write
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: oven-sh/setup-bun@v2
        with:
          bun-version-file: package.json
      - uses: actions/download-artifact@v8
        with:
          name: release
          path: dist/release
      # Signed proof that this workflow made each file, which mise, aqua and `gh attestation verify` look up by its hash.
      - uses: actions/attest@v4
        with:
          subject-path: dist/release/*
      - run: bun scripts/release/publish.ts
        env:
          GH_TOKEN: ${{ github.token }}

  # A job of its own, so that it can be run again without publishing again.
  tap:
    needs: publish
    runs-on: ubuntu-latest
    timeout-minutes: 10
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: oven-sh/setup-bun@v2
        with:
          bun-version-file: package.json
      - uses: actions/download-artifact@v8
        with:
          name: release
          path: dist/release
      - run: bun scripts/release/update-tap.ts
        env:
          HOMEBREW_TAP_TOKEN: ${{ secrets.HOMEBREW_TAP_TOKEN }}
