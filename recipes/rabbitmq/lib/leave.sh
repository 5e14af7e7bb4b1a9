# shellcheck shell=sh
# shellcheck disable=SC2034,SC2153,SC2154 # The other files use and set these.
# --- How a member goes. mark, unmark_all, survey and step_down are for the library's voter.sh.

# Prints the member at the peer's address, if there is one.
peer_name() {
  ip=$(ip_of "$MUSTER_PEER_ADDRESS") || fail "$MUSTER_PEER_ADDRESS has no address here"
  ask 20 "Ip = \"$(checked "$ip")\", Own = \"$(checked "$MUSTER_PEER_NODE")\","'
    Hosts = [{N, Host, inet:getaddr(Host, inet)} || N <- Members -- [node()], Host <- tl(string:split(atom_to_list(N), "@"))],
    Unknown = [{N, Host} || {N, Host, {error, _}} <- Hosts],
    case [N || {N, _, {ok, At}} <- Hosts, inet:ntoa(At) == Ip] ++ [N || {N, Host} <- Unknown, Host == Own] of
      [Peer | _] -> Say("~s", [Peer]);
      [] -> [Fail("~s has no address here, and may be this node. If so: rabbitmqctl forget_cluster_node ~s", [N, N]) || {N, _} <- Unknown]
    end'
}

require_no_only_copy() {
  peer=$(peer_name)
  [ -n "$peer" ] || return 0
  why=$(ask 20 "$SOLE, Sole('$(checked "$peer")')" 2>&1) ||
    fail "$why. Move or delete what is there, since only quorum queues follow the cluster"
}

drain() {
  peer=$(peer_name)
  [ -z "$peer" ] || spread "Spread(['$(checked "$peer")'])"
}

evict() {
  peer=$(peer_name)
  [ -z "$peer" ] || {
    spread "Spread(['$(checked "$peer")']), lists:member('$peer', Up) andalso rpc:call('$peer', rabbit, stop, [], 30000)"
    ctl forget_cluster_node "$peer"
  }
  spread
}

# A mark stays in its own node's memory, where the others read it.
mark() { ask 5 "persistent_term:put(muster_mark, {\"$1\", os:system_time(second)})"; }
unmark_all() { :; }

survey() {
  ask 5 'Most(Members) orelse Fail("there is no quorum", []),
    [Say("~s ~s ~s ~b", [N, case lists:member(N, Up) of true -> up; false -> down end | tuple_to_list(proplists:get_value(N, Marks, {"none", 0}))]) || N <- Members]' |
    sed 's/ none 0$//' | grep .
}

forgotten_by_any() {
  for other in $others; do ! ctl --node "$other" forget_cluster_node "$ME" || return 0; done
  return 1
}

step_down() {
  others=$(ask 5 '[Say("~s", [N]) || N <- Up -- [node()]]')
  patiently 20 spread 'Spread([node()])' || spread 'Spread([node()])'
  ask 30 'rabbit:stop()'
  patiently 15 forgotten_by_any || fail "no member has confirmed that it is out"
}

leave() {
  rm -f "$LEAVING"
  if [ "$MUSTER_REASON" != down ] && ME=$(own_name 2>/dev/null) && { is_member || is_clustered; }; then
    if ! why=$(ask 10 "$SOLE, Sole(node())" 2>&1); then
      [ "$MUSTER_REASON" != shutdown ] || { echo "it stays a member: $why"; return; }
      echo "warning: $why, which the cluster loses; its data folder stays"
    fi
    note_member
    leave_as_voter
  elif [ "$MUSTER_REASON" = shutdown ] && is_member; then
    echo "it stays a member: RabbitMQ does not answer"
    return
  fi
  [ "$MUSTER_REASON" != down ] || as_rabbit touch "$(ended_mark)" || :
  note_leaving
  rm -f "$STATE/member"
  stop
}
