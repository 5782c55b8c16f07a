#!/bin/sh
trap 'echo "error: install.sh was cut short, so nothing was installed: download it again" >&2; exit 1' EXIT

# Installs port-selector on Linux or macOS, without sudo.
#
#   curl -fsSL https://github.com/OWNER/port-selector/releases/latest/download/install.sh | sh
#
# INSTALL_DIR             the folder to install into (default: ~/.local/bin)
# PORT_SELECTOR_VERSION   the version to install, such as 1.2.3 (default: the latest)
# PORT_SELECTOR_BASE_URL  a folder of release files to use instead of GitHub: a URL or a path

# A shell runs nothing between braces until it has read the closing one. Half a download therefore
# does nothing but spring the trap above, which comes first to cover as much of the file as it can.
{
  set -eu

  REPOSITORY=OWNER/port-selector

  fail() {
    printf 'error: %s\nhint: %s\nNothing was installed.\n' "$1" "$2" >&2
    exit 1
  }

  has() {
    command -v "$1" >/dev/null 2>&1
  }

  uses_musl() {
    # A glibc system can have musl's loader too, so that counts only where there is no ldd to ask.
    if has ldd; then
      ldd --version 2>&1 | grep -q musl
    else
      ls /lib/ld-musl-* >/dev/null 2>&1
    fi
  }

  detect_platform() {
    system=$(uname -s)
    machine=$(uname -m)
    # Under Rosetta, uname reports the processor that is being imitated.
    if [ "$system" = Darwin ] && [ "$(sysctl -n sysctl.proc_translated 2>/dev/null)" = 1 ]; then
      machine=arm64
    fi
    case "$system $machine" in
      "Linux x86_64") platform=linux-amd64 ;;
      "Linux aarch64" | "Linux arm64") platform=linux-arm64 ;;
      "Darwin x86_64") platform=darwin-amd64 ;;
      "Darwin arm64") platform=darwin-arm64 ;;
      MINGW* | MSYS* | CYGWIN*)
        fail "this script does not install on Windows" \
          "unpack port-selector-windows-amd64.zip from the release into a folder on PATH"
        ;;
      *) fail "there is no build for $system on $machine" "builds exist for Linux and macOS on amd64 and arm64" ;;
    esac
    if [ "$system" = Linux ] && uses_musl; then platform=$platform-musl; fi
  }

  locate_release() {
    if [ -n "${PORT_SELECTOR_BASE_URL:-}" ]; then
      release=${PORT_SELECTOR_BASE_URL%/}
    elif [ "${REPOSITORY%/*}" = OWNER ]; then
      fail "this copy of install.sh belongs to no published release" \
        "use the install.sh of a release, set PORT_SELECTOR_BASE_URL, or build from source"
    elif [ "$version" = latest ]; then
      release=https://github.com/$REPOSITORY/releases/latest/download
    else
      release=https://github.com/$REPOSITORY/releases/download/v$version
    fi
  }

  download() {
    case $release in
      http://* | https://*)
        if has curl; then
          curl -fsSL --retry 2 -o "$downloads/$1" "$release/$1"
        elif has wget; then
          wget -q -t 2 -O "$downloads/$1" "$release/$1"
        else
          fail "there is no program to download with" "install curl or wget"
        fi
        ;;
      *) cp -- "${release#file://}/$1" "$downloads/$1" ;;
    esac || fail "could not download $release/$1" "check the connection, and that this release exists"
  }

  sha256() {
    if has sha256sum; then
      sha256sum
    elif has shasum; then
      shasum -a 256
    else
      fail "there is no program to check the download with" "install sha256sum or shasum"
    fi
  }

  verify_archive() {
    expected=$(sed -n "s/  $archive\$//p" "$downloads/checksums.txt")
    [ -n "$expected" ] ||
      fail "checksums.txt does not list $archive" "check that $release holds a complete release"
    actual=$(sha256 <"$downloads/$archive")
    actual=${actual%% *}
    [ "$actual" = "$expected" ] ||
      fail "the SHA-256 of $archive is $actual, but should be $expected" \
        "the download was cut short or altered; try again"
  }

  # Beside its final place, so that one rename installs it, and because /tmp may forbid running it.
  stage_binary() {
    [ ! -d "$folder/port-selector" ] ||
      fail "$folder/port-selector is a folder" "move it away, or set INSTALL_DIR to another place"
    { mkdir -p "$folder" && staged=$(mktemp "$folder/.port-selector.XXXXXX"); } ||
      fail "cannot write to $folder" "set INSTALL_DIR to a folder of yours"
    tar -xzOf "$downloads/$archive" port-selector >"$staged" ||
      fail "could not unpack $archive into $folder" "check that tar and gzip are installed, and the disk has room"
    chmod 755 "$staged"
  }

  try_binary() {
    case $platform in
      *-musl) needs="libstdc++ (on Alpine: apk add libstdc++)" ;;
      linux-*) needs="glibc 2.17 or newer, in a folder where programs may run" ;;
      *) needs="macOS 13 or newer" ;;
    esac
    banner=$("$staged" --version) || fail "the $platform build does not run here" "it needs $needs"
    [ "$version" = latest ] || [ "${banner##* }" = "$version" ] ||
      fail "$release holds version ${banner##* }, not $version" \
        "change PORT_SELECTOR_VERSION or PORT_SELECTOR_BASE_URL"
  }

  advise_on_path() {
    case :$PATH: in
      *:"$folder":* | *:"$folder"/:*)
        found=$(command -v port-selector)
        [ "$(dirname "$found")" = "$folder" ] ||
          printf 'warning: %s comes earlier on PATH, and runs instead: remove it\n' "$found" >&2
        ;;
      *)
        printf "warning: %s is not on PATH. Add this to your shell's start-up file:\n" "$folder" >&2
        case ${SHELL:-} in
          */fish) printf '  fish_add_path "%s"\n' "$folder" >&2 ;;
          *) printf '  export PATH="%s:%s"\n' "$folder" "\$PATH" >&2 ;;
        esac
        ;;
    esac
  }

  clean_up() {
    [ -z "$downloads" ] || rm -rf "$downloads"
    [ -z "$staged" ] || rm -f "$staged"
  }

  main() {
    downloads='' staged=''
    trap clean_up EXIT
    trap 'exit 1' HUP INT TERM

    [ $# -eq 0 ] || fail "unexpected argument '$1'" "set PORT_SELECTOR_VERSION or INSTALL_DIR instead"
    [ -n "${INSTALL_DIR:-${HOME:-}}" ] || fail "HOME is not set" "set INSTALL_DIR to the folder to install into"
    folder=${INSTALL_DIR:-$HOME/.local/bin}
    case $folder in /*) folder=${folder%/} ;; *) folder=$PWD/${folder%/} ;; esac
    version=${PORT_SELECTOR_VERSION:-latest}
    version=${version#v}

    detect_platform
    locate_release
    archive=port-selector-$platform.tar.gz
    downloads=$(mktemp -d)
    download checksums.txt
    download "$archive"
    verify_archive
    stage_binary
    try_binary
    mv -f "$staged" "$folder/port-selector"
    printf 'Installed %s as %s\n' "$banner" "$folder/port-selector"
    advise_on_path
  }

  main "$@"
}
