# What the scripts that build for other systems share. They read this file from the top of the checkout.
# shellcheck shell=bash

programs=(harc unharc harccat harcgrep)
windows=x86_64-pc-windows-gnu

# Installs those of the Debian packages that are missing.
need_packages() {
  local package missing=() root=()
  for package; do
    [ "$(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  [ "$(id -u)" = 0 ] || root=(sudo)
  "${root[@]}" apt-get -qq update
  "${root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -y -qq --no-install-recommends install "${missing[@]}"
}

need_target() {
  [ -d "$(rustc --print sysroot)/lib/rustlib/$1" ] || rustup target add "$1"
}

need_windows() {
  need_packages gcc-mingw-w64-x86-64-win32 wine wine64
  need_target $windows
}

# Runs a command with no network, and with mounts of its own.
isolated() {
  local user=()
  [ "$(id -u)" = 0 ] || user=(--map-root-user)
  unshare "${user[@]}" --net --mount "$@"
}

# Starts a Wine server that keeps its files in the given folder, and stops it when the script ends. Call it isolated.
start_wine() {
  export WINEPREFIX=$1 WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml,winemenubuilder.exe=' LC_ALL=C.UTF-8
  unset DISPLAY WAYLAND_DISPLAY
  mkdir -p "$WINEPREFIX"
  # Else each program would start Wine anew, and its services would hold that program's pipes open.
  wineserver --persistent </dev/null >/dev/null 2>&1
  trap 'cd / && wineserver --kill' EXIT
  wine wineboot </dev/null >/dev/null 2>&1
  # Rust takes random numbers from a library that Wine 8 lacks. This one passes the call on to an older function.
  local library=$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll
  if ! [ -e "$library" ]; then
    printf 'EXPORTS\nProcessPrng = advapi32.SystemFunction036\n' >"$WINEPREFIX/random.def"
    x86_64-w64-mingw32-gcc -shared -o "$library" "$WINEPREFIX/random.def"
  fi
}

# Has the programs in the first folder write their manual pages and completions under the second, as under /usr/share.
generate_manuals() {
  local program pair
  for program in "${programs[@]}"; do
    for pair in "man:man/man1/$program.1" "bash:bash-completion/completions/$program" \
      "zsh:zsh/vendor-completions/_$program" "fish:fish/vendor_completions.d/$program.fish"; do
      "$1/$program" --generate "${pair%%:*}" | install -D -m 644 /dev/stdin "$2/${pair#*:}"
    done
  done
}

# Copies the manual to a folder.
copy_docs() {
  install -D -m 644 -t "$1" README.md
  install -D -m 644 -t "$1/docs" docs/*
}

version() {
  sed -n '0,/^version = /s/^version = "\(.*\)"/\1/p' Cargo.toml
}

# Builds the programs for a target so that they need no other file, and sets `built` to their folder. Linux gets glibc
# and not musl, whose allocator and memcpy are slow.
build_standalone() {
  local variable=CARGO_TARGET_${1//-/_}_RUSTFLAGS flags=
  [[ $1 != *-linux-* ]] || flags='-C target-feature=+crt-static'
  env "${variable^^}=$flags" PCRE2_SYS_STATIC=1 \
    cargo build --quiet --locked --release --features zones --target "$1" --target-dir target/dist-build
  built=$PWD/target/dist-build/$1/release
}
