# shellcheck shell=sh
# --- For every recipe

fail() { printf '%s\n' "$*" >&2; exit 1; }
# In detect: what runs here must not be adopted.
foreign() { printf '%s\n' "$*"; exit 4; }
now() { date +%s; }
at() { case $1 in *:*) echo "[$1]:$2" ;; *) echo "$1:$2" ;; esac; }
has_tls() { [ "${TLS:-}" = true ]; }
words() { printf '%s\n' "$1" | tr , ' '; }

# patiently SECONDS COMMAND...: until it succeeds. The caller explains a failure.
patiently() {
  patience=$(($(now) + $1))
  shift
  until "$@" >/dev/null 2>&1; do
    [ "$(now)" -lt "$patience" ] || return 1
    sleep 0.3
  done
}

# Many images give the machine's own name a loopback address, at which no other node could reach it.
ip_of() {
  getent ahosts "$1" 2>/dev/null | awk -v given="$1" '
    given ~ /^[0-9.]+$|:|^localhost$/ || $1 !~ /^127\.|^::1$/ { print $1; found = 1; exit }
    END { if (!found && given ~ /^[0-9.]+$|:/) { print given; found = 1 } exit !found }'
}

has_ip() { ! command -v ip >/dev/null || [ -n "$(ip route show table local match "$1" 2>/dev/null; ip -6 route show table local "$1" 2>/dev/null)" ]; }

require_ip() {
  patiently 10 ip_of "$MUSTER_ADDRESS" ||
    fail "$MUSTER_ADDRESS has no address here that other nodes could reach; list this node by its IP address"
}

# Rejoining keeps what it replaces, in case that was the last copy.
aside() { echo "$1.$(now).$$"; }
