# shellcheck shell=sh
# shellcheck disable=SC2034,SC2153,SC2154 # The other files use and set these.
# --- How an agent starts. It joins by itself, through the addresses in its settings.

start() {
  settings "$1" >"$CONFIG"
  allow_late_return
  rm -f "$LEAVING"
  ! has_tls || cp "$DIR/tls/cert.pem" "$DIR/cert.loaded"
  start_until 8301 answers
  never_found_again
}

has_started() { running && [ ! -e "$LEAVING" ] && { [ "$KEY" = "$NO_KEY" ] || printf '%s\n' "$KEY" | grep -qsFf - "$CONFIG"; }; }

# An adopted client comes back by its own settings.
has_joined() { ! wanted && answers && [ "$(member_at "$MUSTER_ADDRESS" 3)" = alive ] && sees_one_of "$VIA"; }

# Old data could make a second quorum with other old servers. The node keeps its id, since its name is bound to that.
start_afresh() {
  stop_and_wait
  if [ -d "$DIR/data/serf" ]; then
    give_files
    old=$(aside "$DIR/data")
    mv "$DIR/data" "$old"
    make_data_folder
    as_daemon cp "$old/node-id" "$DIR/data/" 2>/dev/null || :
  fi
  rm -f "$DIR/name"
  [ -z "${MUSTER_NAMESAKE:-}" ] || long_name "$MUSTER_NODE" "$MUSTER_ADDRESS" >"$DIR/name"
  start "$1"
}
