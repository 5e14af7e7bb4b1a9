# shellcheck shell=sh
# --- The cluster

STATE=/var/lib/muster-rabbitmq
LEAVING=$STATE/leaving

prepare() {
  for program in systemctl setpriv rabbitmqctl erl; do
    command -v "$program" >/dev/null || fail "$program is not installed"
  done
  # The package has its programs in place before it has made its user and started its service.
  id rabbitmq >/dev/null
  own_disks
  [ "$(systemctl is-active "$UNIT")" != activating ] || is_member || fail "RabbitMQ is still starting"
  mkdir -p "$STATE" /etc/needrestart/conf.d
  # It would restart every member at about the same time, after an upgrade of a library.
  # shellcheck disable=SC2016 # This is Perl.
  echo '$nrconf{override_rc}{qr(^rabbitmq-server)} = 0;' >/etc/needrestart/conf.d/muster-rabbitmq.conf
}

# A package starts RabbitMQ at once, and so before a disk is mounted for it.
take_disk() {
  require_listed_disks "$RABBIT_HOME" "$(data_folder '')"
  own_disks
  if is_under_mount "$UNIT" "$RABBIT_HOME" || is_under_mount "$UNIT" "$(data_folder '')"; then
    ! is_member || fail "it is a member, and a disk that was mounted since it started hides its data. Unmount that"
    systemctl stop "$UNIT"
  fi
  keep_to_disks "$UNIT" "$RABBIT_HOME" "$(data_folder '')"
}

require_ipv4() {
  case $REPLICAS in 0* | '' | *[!0-9]*) fail "the var replicas is a whole number, 1 or more" ;; esac
  case $CLUSTER_PORT in '' | *[!0-9]*) fail "the var cluster_port is a number" ;; esac
  require_ip
  case $(ip_of "$MUSTER_ADDRESS") in *:*) fail "$MUSTER_ADDRESS is not IPv4, which the recipe needs; list another address" ;; esac
  patiently 10 has_ip "$(ip_of "$MUSTER_ADDRESS")" ||
    fail "no interface here has $MUSTER_ADDRESS. List the node's own address as 'address', and this one as 'connect'"
}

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
    [ "$(ask 10 'Say("~b", [length(rabbit_amqqueue:list())])')" = 0 ] ||
      foreign "a RabbitMQ that Muster did not start runs here alone, and has queues. To go on without them, which keeps its data folder: systemctl disable --now $UNIT, and muster up --reinit"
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

# The settings went with the root disk. Started by hand, it would lack its TLS, and so the recipe leaves a script.
offer_to_go_on() {
  printf 'TLS=%s\n%s\nstop_and_rename %s; launch; note_member\n' "$TLS" "$LIB" "$(checked "${1##*/}")" >"$STATE/go-on"
  holds_data "RabbitMQ has an earlier cluster's data in $1. To go on from it, start each server that has such data, this one with: muster exec --node $MUSTER_NODE -- sh -e $STATE/go-on"
}

was_forgotten() { [ -e "$LEAVING" ] && last_words 60 | grep -q inconsistent_cluster; }

found() {
  new_secret | start_blank "rabbit@$(ip_of "$MUSTER_ADDRESS")"
  note_member
}

cookie() { as_rabbit cat "$RABBIT_HOME/.erlang.cookie"; }

seed() { ask 10 'Most(Members) orelse Fail("most members are down: ~w", [Members -- Up]), Say("~s", [node()])'; }

has_joined() { ask 5 "lists:member('$(checked "$SEED")', Members) orelse Fail(\"no\", [])" 2>/dev/null && note_member && settings; }

# A name becomes Erlang text, so it may hold nothing else.
checked() { case $1 in '' | *[!A-Za-z0-9_.@-]*) fail "'$1' is not a node's name" ;; *) echo "$1" ;; esac }

join() {
  # Nodes with short names cannot talk to those with long ones.
  case $(checked "$SEED") in *@*.*) host=$(ip_of "$MUSTER_ADDRESS") ;; *) host=$(hostname -s) ;; esac
  # It joins as it boots. One that ran alone first would confirm clients' messages, and drop them when it joined.
  start_blank "rabbit@$host" "$SEED"
  if ! has_joined; then
    stop
    fail "RabbitMQ started alone, and was stopped. See that it can reach $SEED on ports 4369 and $CLUSTER_PORT, and has no cluster_formation settings of yours"
  fi
}

# Defines Spread(Gone), which moves the replicas off those nodes, and gives each queue as many as it should have.
# One that runs is replaced before it goes, and one that is down goes first, so the queue keeps its majority throughout.
SPREAD='
  Changed = fun(_, ok) -> ok; (Q, Error) -> Fail("~ts could not be changed: ~0P", [Named(Q), Error, 12]) end,
  Spread = fun(Gone) -> [begin
    {resource, Host, queue, Name} = amqqueue:get_name(Q),
    Drop = fun(Nodes) -> [Changed(Q, rabbit_quorum_queue:delete_member(Host, Name, N)) || N <- Nodes] end,
    Staying = (Up -- Gone) -- [N || {N, {Word, At}} <- Marks, Word /= "staying", abs(os:system_time(second) - At) < 60],
    Going = [N || N <- Replicas(Q), lists:member(N, Gone)],
    Free = Staying -- Replicas(Q),
    Added = lists:sublist(Free, max(0, Least - length(Staying -- Free))),
    case Most(Replicas(Q)) of
      false -> Going == [] orelse Fail("most replicas of ~ts are down. Start them, or delete the queue if they are lost", [Named(Q)]);
      true ->
        Most((Replicas(Q) -- Going) ++ Added) orelse Fail("~ts would have no quorum", [Named(Q)]),
        Drop(Going -- Up),
        [Changed(Q, rabbit_quorum_queue:add_member(Host, Name, N, 60000)) || N <- Added],
        Drop(Going -- (Going -- Up))
    end
  end || Q <- Queues(rabbit_quorum_queue)] end'

spread() { ask 500 "Least = $REPLICAS, $SPREAD, ${1:-Spread([])}"; }

# Defines Sole(Node), which fails if messages would go with that node.
SOLE='
  Sole = fun(Node) ->
    Kept = [Q || Q <- Queues(rabbit_classic_queue), amqqueue:is_durable(Q), amqqueue:get_exclusive_owner(Q) == none, amqqueue:qnode(Q) == Node]
      ++ [Q || Q <- Queues(rabbit_stream_queue), Replicas(Q) == [Node]],
    Kept == [] orelse Fail("it has the only copy of ~ts~s", [Named(hd(Kept)), [io_lib:format(" and ~b more", [length(Kept) - 1]) || length(Kept) > 1]])
  end'

is_healthy() {
  ask 20 '
    Most(Members) orelse Fail("most members are down, so there is no quorum: ~w", [Members -- Up]),
    (try rabbit_node_monitor:partitions() catch error:undef -> [] end) == [] orelse Fail("it is in a network partition", []),
    [begin
      Most(Replicas(Q)) orelse Fail("most replicas of ~ts are down", [Named(Q)]),
      element(1, ra:members({element(1, amqqueue:get_pid(Q)), node()}, 3000)) == ok orelse Fail("~ts has no leader", [Named(Q)])
    end || Q <- Queues(rabbit_quorum_queue), lists:member(node(), Replicas(Q))],
    [Fail("alarm: it blocks publishers, for want of ~s. Free some, or raise its limit in rabbitmq.conf", [What])
      || {{resource_limit, What, N}, _} <- rabbit_alarm:get_alarms(), N == node()]'
}

explain_silence() {
  last_words 6 >&2
  ! at_rest || fail "RabbitMQ is not running. To start it: muster exec --node $MUSTER_NODE -- systemctl enable --now --no-block $UNIT"
  [ -z "$(find "$(data_folder '')" -maxdepth 2 -name schema.DAT 2>/dev/null)" ] ||
    fail "RabbitMQ has yet to start. It waits for the members that stopped after it, so start those; if they are lost, see rabbitmqctl force_boot"
  # Khepri has no use for force_boot, though that reports success.
  fail "RabbitMQ has yet to start. It waits until most members are running, so start those"
}

check() {
  require_disks "$UNIT"
  at_rest || patiently "$1" is_healthy || :
  is_running || explain_silence
  is_healthy
  [ -z "$MUSTER_CLUSTER_ID" ] || [ "$(ask 10 'Say("~s", [rabbit_nodes:persistent_cluster_id()])')" = "$MUSTER_CLUSTER_ID" ] ||
    fail "it is not in the cluster $MUSTER_CLUSTER_ID, as after a reset. Once other members are ready: muster remove $MUSTER_NODE, then muster up"
}

# RabbitMQ has a leader for each queue, and none for the cluster.
list_members() {
  nodes=$(ask 20 '
    Most(Members) orelse Fail("most members are down: ~w", [Members -- Up]),
    [Say("~s ~s true false ~s", [case inet:getaddr(Host, inet) of {ok, At} -> inet:ntoa(At); _ -> "-" end, Host, lists:member(N, Up)])
      || N <- Members, Host <- tl(string:split(atom_to_list(N), "@"))]')
  echo "$nodes" | as_members
}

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
