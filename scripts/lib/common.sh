# shellcheck shell=bash
# What the scripts share: the project's packages, and how to install and build.

root=$(cd -- "$(dirname -- "${BASH_SOURCE[0]}")/../.." && pwd -P)

# "a|b" is satisfied by either, and installs the first.
build_packages=(
  g++ cmake ninja-build 'pkgconf|pkg-config' libarchive-dev
  libboost-dev libbotan-2-dev libcli11-dev 'libcurl4-openssl-dev|libcurl4-gnutls-dev' libfmt-dev
  libisal-dev libmsgpack-cxx-dev libpugixml-dev libsqlite3-dev libssl-dev libutf8proc-dev
  libtorrent-rasterbar-dev libzstd-dev nlohmann-json3-dev
  libjpeg-dev libpng-dev libsodium-dev zlib1g-dev
)
test_build_packages=("${build_packages[@]}" ccache mold libgmock-dev libgtest-dev
  clang-16 libclang-rt-16-dev)
server_packages=(
  apache2-bin dovecot-imapd nginx libnginx-mod-http-dav-ext openssl
  swift swift-proxy swift-account swift-container swift-object memcached
)
client_packages=(curl davfs2 litmus rclone unzip)
media_packages=(jpeginfo libimage-exiftool-perl libjpeg-turbo-progs mpg123 optipng pngcheck)
packaging_packages=(dpkg-dev file fish git man-db systemd zsh)
lint_packages=(clang-format-16 clang-tidy-16 shellcheck flake8 mypy)

is_installed() {
  local names
  IFS='|' read -ra names <<<"$1"
  [[ $'\n'$(dpkg-query -W -f='${db:Status-Status}\n' "${names[@]}" 2>/dev/null) == *$'\ninstalled'* ]]
}

# Installs those of the given packages that are missing, after saying so.
install_missing() {
  if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
    echo "This system has no apt, so nothing will be installed. What is needed, by Debian's names:"
    echo "  ${*%%|*}"
    return
  fi
  local package missing=()
  for package in "$@"; do
    is_installed "$package" || missing+=("${package%%|*}")
  done
  ((${#missing[@]} > 0)) || return 0

  echo "Installing these Debian packages; no service of theirs is started or enabled:"
  echo "  ${missing[*]}"
  if ((EUID == 0)); then
    "$root/scripts/lib/install-packages" "${missing[@]}"
  elif command -v sudo >/dev/null; then
    sudo "$root/scripts/lib/install-packages" "${missing[@]}"
  else
    echo "That needs root, and there is no sudo. Run this as root, and then try again:" >&2
    echo "  $(printf %q "$root/scripts/lib/install-packages") ${missing[*]}" >&2
    return 1
  fi
}

# Installs Node and the tools in package.json, which check and test the web page, and the programs
# that are named. One that is on the PATH will do, wherever it came from.
install_page_tools() {
  local program packages=()
  for program in node npm "$@"; do
    command -v "$program" >/dev/null || packages+=("${program/#node/nodejs}")
  done
  ((${#packages[@]} == 0)) || install_missing "${packages[@]}"

  local installed=$root/node_modules/.installed-lock.json
  if ! cmp -s "$root/package-lock.json" "$installed"; then
    echo "Installing the npm packages of package-lock.json into node_modules/."
    (cd "$root" && npm ci --ignore-scripts --no-audit --no-fund)
    cp "$root/package-lock.json" "$installed"
  fi
}

install_for_building() { install_missing "${build_packages[@]}"; }
install_for_testing() {
  install_missing "${test_build_packages[@]}" "${server_packages[@]}" "${client_packages[@]}" \
    "${media_packages[@]}" "${packaging_packages[@]}"
  install_page_tools chromium
}
install_for_linting() {
  install_missing "${test_build_packages[@]}" "${lint_packages[@]}"
  install_page_tools
}

# How many compilers to run at once: one for each core, as far as there is a GiB for each.
compile_jobs() {
  local cores gibibytes
  cores=$(nproc)
  gibibytes=$(awk '/^MemTotal:/ { print int($2 / 1048576) + 1 }' /proc/meminfo)
  echo $((cores < gibibytes ? cores : gibibytes))
}

configure() { (cd "$root" && cmake --preset "$1" --log-level=WARNING >/dev/null); }

build() {
  configure "$1"
  (cd "$root" && cmake --build --preset "$1" --parallel "$(compile_jobs)")
}
