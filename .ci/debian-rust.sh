# Sourced by the scripts beside it. Unpacks one of Debian's Rust compilers outside the checkout.

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

apt_install() {
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "$@"
}

# Prints the newest release of Debian's compiler whose version starts with $1, if there is one.
debian_release() {
    command -v apt-get >/dev/null || return 0
    # One unreachable source fails the update, though the lists that matter may have arrived.
    as_root apt-get update -qq >&2 || true
    apt-cache madison rustc-web | awk -v prefix="$1" \
        'substr($3, 1, length(prefix)) == prefix && !found { print $3; found = 1 }'
}

# Puts release $1 in folder $2, with any further packages, and writes the wrapper $2/rustc.
# The packages are unpacked and not installed, so that they replace no other compiler.
unpack() {
    local release=$1 home=$2 runtime packages
    shift 2
    runtime="libstd-rust-web-$(cut -d. -f1,2 <<<"$release")"
    packages=(rustc-web libstd-rust-web-dev "$runtime" "$@")
    mkdir -p "$(dirname "$home")"
    scratch=$(mktemp -d "$home.XXXXXX")
    trap 'rm -rf "$scratch"' EXIT
    cd "$scratch"
    apt-get download -qq "${packages[@]/%/=$release}"
    apt_install "$(dpkg-deb --field "$runtime"_*.deb Depends | grep -o 'libllvm[0-9]*')"
    for package in *.deb; do
        dpkg -x "$package" root
    done
    cat >root/rustc <<'WRAPPER'
#!/bin/sh
usr="$(dirname "$0")/usr"
LD_LIBRARY_PATH="$(dirname "$usr"/lib/*/librustc_driver-*.so)${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}"
export LD_LIBRARY_PATH
exec "$usr/bin/rustc" --sysroot "$usr" "$@"
WRAPPER
    chmod +x root/rustc
    # Moved into place last, so that an interrupted run leaves nothing that looks complete.
    rm -rf "$home"
    mv root "$home"
}
