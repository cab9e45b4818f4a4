# What the scripts share: installing what is missing, or saying what that is.

missing() {
  echo "error: $*" >&2
  exit 1
}

# Runs an installer, after any that another of the scripts is running.
in_turn() {
  if command -v flock >/dev/null; then flock --close "${BASH_SOURCE[0]}" "$@"; else "$@"; fi
}

# Fails where there is no apt, or no right to use it.
apt_install() {
  local as_root=()
  command -v apt-get >/dev/null || return 1
  [ "$(id -u)" = 0 ] || as_root=(sudo -n)
  echo "installing $*" >&2
  in_turn "${as_root[@]}" apt-get update -qq &&
    in_turn "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

has_target() {
  [ -d "$(rustc --print target-libdir --target "$1" 2>/dev/null)" ]
}
