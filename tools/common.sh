# shellcheck shell=bash
# Sourced by the scripts in tools/. It moves to the project's root and offers installing and
# building. All that it prints goes to standard error.

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit 1

build_packages=(
  ccache g++ meson ninja-build pkg-config asn1c
  libcli11-dev libcsv-dev libdpdk-dev libexpected-dev libfmt-dev libjemalloc-dev libpcap-dev
  libcctz-dev libcurl4-openssl-dev liblmdb-dev liblua5.4-dev libtbb-dev tzdata
  libasio-dev libspdlog-dev libssl-dev libtomlplusplus-dev libusrsctp-dev nlohmann-json3-dev
  libboost-dev libnats-dev libsctp-dev libsystemd-dev libxxhash-dev prometheus-cpp-dev
  libicu-dev libphonenumber-dev libprotobuf-dev libprotozero-dev
)
bench_packages=(erlang-base erlang-dev erlang-diameter iproute2 libbenchmark-dev nats-server tshark)
test_packages=(
  libgmock-dev libgtest-dev python3-pytest
  ethtool iputils-ping freediameter-extensions freediameterd openssl
  chromium chromium-driver prometheus python3-jsonschema python3-selenium python3-yaml
)
deep_test_packages=(
  kmod nftables osmo-stp user-mode-linux
  clang-16 libclang-rt-16-dev llvm-16 clang-format-16 clang-tidy-16
  flake8 mypy shellcheck
)

# install_packages PACKAGE...: installs those that are missing.
install_packages() {
  local package missing=() as_root=()
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian, so nothing is installed. The build needs: $*" >&2
    return 0
  fi
  for package in "$@"; do
    dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -x installed >/dev/null ||
      missing+=("$package")
  done
  ((${#missing[@]})) || return 0

  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "Packages are missing. As root, run: apt-get install ${missing[*]}" >&2
      return 1
    fi
    as_root=(sudo)
  fi
  echo "Installing ${missing[*]}" >&2
  "${as_root[@]}" apt-get update -qq >&2 || echo "Going on with the package lists at hand" >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

install_for_build() { install_packages "${build_packages[@]}"; }
install_for_bench() { install_packages "${build_packages[@]}" "${bench_packages[@]}"; }
install_for_test() {
  install_packages "${build_packages[@]}" "${bench_packages[@]}" "${test_packages[@]}"
}
install_for_deep_test() { install_for_test && install_packages "${deep_test_packages[@]}"; }
install_for_shipping_tests() {
  install_packages git lintian mmdebstrap openssh-client ovmf qemu-system-x86 qemu-user qemu-utils \
    xorriso
}

# wants_help ARGUMENT...
wants_help() { [[ " $* " == *" -h "* || " $* " == *" --help "* ]]; }

# configure DIRECTORY [MESON_OPTION...]: sets up a build directory, or updates its options.
# CXX names another compiler than g++.
configure() {
  local directory=$1 output compiler command=(setup -Dunity=on)
  shift
  if [[ -f $directory/build.ninja ]]; then
    (($#)) || return 0
    command=(setup --reconfigure)
  fi
  compiler="${PWD@Q}/tools/compile-batch $(command -v ccache || true) ${CXX:-g++}"
  output=$(CXX=$compiler meson "${command[@]}" "$directory" "$@" 2>&1) || {
    echo "$output" >&2
    return 1
  }
}

# build DIRECTORY [TARGET...]: with no target, builds everything.
build() {
  local directory=$1
  shift
  ninja -C "$directory" -j "$(nproc)" "$@" >&2
}
