# shellcheck shell=sh
# shellcheck disable=SC2034,SC2153,SC2154 # The other files use and set these.
# --- Whether this machine is in a cluster already

is_member() { [ -e "$STATE/member" ]; }
note_member() { touch "$STATE/member" && sync "$STATE/member"; }

detect() {
  if [ -n "$MUSTER_EVICTED" ] && { is_member || [ -e "$LEAVING" ]; }; then return; fi
  if is_originals || { ! is_member && { at_rest || [ -e "$LEAVING" ]; }; }; then
    report_data
    return
  fi
  if ! patiently 20 is_running; then
    # One that was forgotten while it was off cannot start again.
    ! was_forgotten || return 0
    explain_silence
  fi
  ! has_tls || speaks_tls || ! { is_member || is_clustered; } || lacks_tls "it is in a RabbitMQ cluster with no TLS"
  if ! is_member && ! is_clustered; then
    # Its data holds back only an `init`.
    next='muster up'
    [ -n "$MUSTER_CLUSTER_ID" ] || next='muster up --reinit'
    [ "$(ask 10 'Say("~b", [length(rabbit_amqqueue:list())])')" = 0 ] ||
      foreign "a RabbitMQ that Muster did not start runs here alone, and has queues. To go on without them, which keeps its data folder: systemctl disable --now $UNIT, and $next"
    report_data
    return
  fi
  ask 10 'Say("~s", [rabbit_nodes:persistent_cluster_id()])'
}

# Before any cluster has formed. What the package starts has no queue, no other node and no address for a name.
report_data() {
  [ -z "$MUSTER_CLUSTER_ID" ] && [ ! -e "$(ended_mark)" ] || return 0
  own=$(data_folder '')
  case $own in */) set -- "$own"*@*/ ;; *) set -- "$own/" ;; esac
  for data; do
    [ "$(basename "$data")" != "rabbit@$(ip_of "$MUSTER_ADDRESS")" ] || [ -e "$LEAVING" ] || offer_to_go_on "${data%/}"
  done
  for data; do
    ! echo "$data" | grep -qE '(-plugins-expand|\.[0-9]{9,}\.[0-9]+)/$' || continue
    if echo "$data" | grep -qE '@[0-9.]+/$' || grep -qsE '@[0-9]+\.[0-9.]+' "$data/cluster_nodes.config" || grep -qs '@.*@.*@' "$data/cluster_nodes.config" ||
      [ -n "$(find "$data"/msg_stores/vhosts/*/queues "$data"/quorum/*/ -mindepth 1 -maxdepth 1 -type d 2>/dev/null)" ]; then
      holds_data "RabbitMQ has an earlier cluster's data in ${data%/}. To go on from it, start RabbitMQ on each node under the NODENAME that its folder has"
    fi
  done
}

offer_to_go_on() {
  holds_data "RabbitMQ has an earlier cluster's data in $1. To go on from it, start each server that has such data, this one with: muster exec --node $MUSTER_NODE -- rabbitmq-recipe go_on $(checked "${1##*/}") $TLS"
}

# go_on NAME TLS. The settings went with the root disk, so one that was started by hand would lack its TLS.
go_on() {
  TLS=$2
  stop_and_rename "$1"
  launch
  note_member
}

was_forgotten() { [ -e "$LEAVING" ] && last_words 60 | grep -q inconsistent_cluster; }
