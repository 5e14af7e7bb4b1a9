# shellcheck shell=sh
# shellcheck disable=SC2034,SC2153,SC2154 # The other files use and set these.
# --- How queues follow the nodes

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
