# shellcheck shell=sh
# shellcheck disable=SC2034,SC2153,SC2154 # The other files use and set these.
# --- Whether a member works, and who the members are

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
