name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  test:
    uses: ./.github/workflows/ci.yml

  build:
    needs: test
    # Only a Mac can sign.
    runs-on: macos-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: oven-sh/setup-bun@v2
        with:
          bun-version-file: package.json
      - run: bun run release --sign
      - name: Install the signed build as a user would
        run: sh dist/release/install.sh
        env:
          PORT_SELECTOR_BASE_URL: dist/release
          PORT_SELECTOR_VERSION: ${{ github.ref_name }}
          INSTALL_DIR: dist/installed
      - run: bun scripts/release/smoke-test.ts dist/installed/port-selector
      - uses: actions/upload-artifact@v7
        with:
          name: release
          path: dist/release
          if-no-files-found: error

  # The two jobs that hold a token to write with install no packages.
  publish:
    needs: build
    runs-on: ubuntu-latest
    timeout-minutes: 10
    permissions:
      contents: write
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
