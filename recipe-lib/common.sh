# shellcheck shell=sh
# --- For every recipe

# All that a recipe calls is inside the cluster, where a company's proxy cannot reach.
PROXIES='HTTP_PROXY HTTPS_PROXY ALL_PROXY http_proxy https_proxy all_proxy'
# shellcheck disable=SC2086 # The names are words.
unset $PROXIES

fail() { printf '%s\n' "$*" >&2; exit 1; }
# In detect: what runs here must not be adopted.
foreign() { printf '%s\n' "$*"; exit 4; }
# In detect: no cluster runs here, but there is data of one, so init must not start another unasked.
holds_data() { printf 'data %s\n' "$*"; exit 0; }
# In detect: the cluster here has no TLS. Before any has formed, a plan that leaves the var to the recipe follows it.
lacks_tls() {
  [ -z "$MUSTER_CLUSTER_ID" ] || foreign "$*, and this cluster has TLS"
  printf 'var tls=false %s. To adopt it, set the var tls to false\n' "$*"
  exit 0
}
# In check: the cluster has its quorum, and something else is wrong.
alarm() { fail "alarm: $*"; }
now() { date +%s; }
at() { case $1 in *:*) echo "[$1]:$2" ;; *) echo "$1:$2" ;; esac; }
has_tls() { [ "${TLS:-}" = true ]; }
words() { printf '%s\n' "$1" | tr , ' '; }

# A string, as JSON, YAML and systemd read it.
quoted() { printf '"%s"' "$(printf %s "$1" | sed 's/[\\"]/\\&/g')"; }

# A string, as sh reads it.
sh_word() { printf '"%s"' "$(printf %s "$1" | sed 's/[\\"$`]/\\&/g')"; }

# replace_file FILE [DATE] <CONTENT: whole or not at all, with the owner and mode that it had. A new one is private.
# In a folder of the daemon's it is done as that user, who could otherwise lead root astray with a link.
replace_file() (
  become=
  owner=$(stat -Lc '--reuid %u --regid %g' "$(dirname "$1")")
  case "$(id -u) $owner" in "0 --reuid 0 "*) ;; "0 "*) become="setpriv $owner --clear-groups" ;; esac
  # shellcheck disable=SC2016,SC2086 # For the inner shell; and the command is words.
  $become sh -ec 'rm -f "$0.draft"; [ ! -e "$0" ] || cp -p "$0" "$0.draft"; umask 077; cat >"$0.draft"
    touch -d "$1" "$0.draft"; sync "$0.draft"; mv -fT "$0.draft" "$0"' "$1" "${2:-now}"
)

# make_account NAME: for a daemon, so nobody can log in to it.
make_account() {
  id -- "$1" >/dev/null 2>&1 && return
  [ -z "${MUSTER_STAND_IN:-}" ] || fail "a stand-in shares this computer, and so makes no account"
  if getent group -- "$1" >/dev/null; then set -- --gid "$1" -- "$1"; else set -- --user-group -- "$1"; fi
  useradd --system --no-create-home --home-dir /nonexistent --shell /usr/sbin/nologin "$@"
}

# version_in TEXT
version_in() { printf '%s\n' "$1" | grep -oE '[0-9]+(\.[0-9]+)+' | head -n 1; }
# is_before VERSION OTHER, as far as OTHER goes: 3.4.1 is neither before nor after 3.4.
is_before() { [ "$(version_order "$1" "$2")" = -1 ]; }
is_after() { [ "$(version_order "$1" "$2")" = 1 ]; }
version_order() {
  awk -v one="$1" -v other="$2" 'BEGIN { split(one, a, "."); parts = split(other, b, ".")
    for (n = 1; n <= parts && a[n] + 0 == b[n] + 0; n++) continue
    print (n > parts ? 0 : a[n] + 0 < b[n] + 0 ? -1 : 1) }'
}

# require_version NAME OLDEST NEWEST COMMAND...: the command prints it.
require_version() {
  [ "${ANY_VERSION:-}" != true ] || return 0
  what=$1 oldest=$2 newest=$3
  shift 3
  said=$("$@") || fail "$what does not say which version it is"
  version=$(version_in "$said")
  if is_before "$version" "$oldest" || is_after "$version" "$newest"; then
    fail "this is $what ${version:-of an unknown version}, and the recipe serves $oldest to $newest. Install one of those; or, to try this one, set the var any_version to true"
  fi
}

# value_at ADDRESS VALUES DEFAULT: of a var of each node, given in the order of $LISTED.
value_at() {
  printf '%s\n' "${LISTED:-}" "$2" | awk -F , -v at="$1" -v value="$3" '
    NR == 1 { for (n = NF; n && $n != at; n--) continue } NR == 2 && n { value = $n } END { print value }'
}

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

# For `members`: reads lines of "ADDRESS NAME VOTER LEADER HEALTHY", with - for what is not known.
as_members() {
  awk '{ for (n = 1; n <= 2; n++) { gsub(/[^][A-Za-z0-9._:@-]/, "_", $n); sub(/^-$/, "", $n) } }
    $1 $2 != "" { printf "%s{\"address\": \"%s\", \"name\": \"%s\", \"voter\": %s, \"leader\": %s, \"healthy\": %s}\n", count++ ? "," : "[", $1, $2, $3, $4, $5 }
    END { print count ? "]" : "[]" }'
}

# Rejoining keeps what it replaces, in case that was the last copy.
aside() { echo "$1.$(now).$$"; }
