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
release_packages=(clang-16 dpkg-dev libclang-rt-16-dev lld-16 llvm-16)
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

# build_release DIRECTORY MESON_OPTIONS [TARGET...]: builds as the package is built. That is twice
# with clang: once in DIRECTORY/training, to count what a node does, and then by that profile and
# with link-time optimisation, which g++ 12 cannot do together.
build_release() {
  local directory=$1 options common compiling linking profile
  read -ra options <<<"$2"
  shift 2
  install_packages "${build_packages[@]}" "${release_packages[@]}"
  local -x CC=clang-16 CXX=clang++-16 CC_LD=lld-16 CXX_LD=lld-16 LD=ld.lld-16 AR=llvm-ar-16
  # Debian's hardening. Optimisation is left to meson.build.
  local -x DEB_BUILD_MAINT_OPTIONS="hardening=+all reproducible=-all"
  local -x DEB_CXXFLAGS_MAINT_STRIP="-g -O2"
  compiling="$(dpkg-buildflags --get CXXFLAGS) $(dpkg-buildflags --get CPPFLAGS)"
  # Line tables, for `tools/bench --layers`, in a form that valgrind reads. The package has none.
  compiling+=" -gdwarf-4 -gline-tables-only"
  linking=$(dpkg-buildflags --get LDFLAGS)
  common=(-Doptimization=3 -Db_ndebug=true -Dtests=disabled "-Dc_args=$compiling")

  # Meson's checks and the build's generators are instrumented too.
  local -x LLVM_PROFILE_FILE=/dev/null
  configure "$directory/training" "${common[@]}" -Dbenchmarks=disabled \
    "-Dcpp_args=$compiling -fprofile-generate" "-Dcpp_link_args=$linking -fprofile-generate"
  build "$directory/training" mehari
  profile=$(realpath "$directory")/node.profdata
  if [[ ! $profile -nt $directory/training/mehari || -n $(find tools/train* -newer "$profile") ]]; then
    # Ninja does not know that each object depends on the profile.
    rm -rf "$directory/optimised"
    echo "Profiling a node" >&2
    tools/train "$directory/training/mehari" "$profile"
  fi
  # A benchmark's own code has no profile, and an inline function may differ from one source to another.
  configure "$directory/optimised" "${common[@]}" "${options[@]}" -Db_lto=true -Db_lto_mode=thin \
    -Db_thinlto_cache=true "-Dcpp_args=$compiling -fprofile-use=$profile -Wno-backend-plugin" \
    "-Dcpp_link_args=$linking"
  build "$directory/optimised" "$@"
}
