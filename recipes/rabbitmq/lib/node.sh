# shellcheck shell=sh
# --- The RabbitMQ of this machine: its package's service, settings and data, and how to ask it

UNIT=rabbitmq-server
RABBIT_HOME=/var/lib/rabbitmq
SETTINGS=/etc/rabbitmq
STATE=/var/lib/muster-rabbitmq
LEAVING=$STATE/leaving

as_rabbit() { (cd / && setpriv --reuid rabbitmq --regid rabbitmq --init-groups env HOME=$RABBIT_HOME LANG=C.UTF-8 "$@"); }
new_secret() { head -c 30 /dev/urandom | od -An -tx1 | tr -d ' \n'; }
ctl() { as_rabbit rabbitmqctl --quiet "$@"; }

# data_folder NODENAME, by its settings.
data_folder() {
  # shellcheck disable=SC2016 # For the shell that reads the settings.
  as_rabbit sh -c '[ ! -e "$0" ] || . "$0"; echo "${RABBITMQ_MNESIA_DIR:-${MNESIA_DIR:-${RABBITMQ_MNESIA_BASE:-${MNESIA_BASE:-$HOME/mnesia}}/$1}}"' $SETTINGS/rabbitmq-env.conf "$1"
}

# A new disk is root's. RabbitMQ may be able to edit its settings, so it is given only one that is empty.
own_disks() {
  for folder in $RABBIT_HOME "$(data_folder '')"; do
    folder=$(realpath -m "$folder")
    ! is_disk "$folder" || [ -n "$(find "$folder" -mindepth 1 -maxdepth 1 ! -name lost+found)" ] || chown -h rabbitmq: "$folder"
  done
}

# From `down` until it is next started: its data was given up. It is beside the data, whose disk may outlast the rest.
ended_mark() { echo "$(dirname "$(data_folder any)")/muster-ended"; }

# What a question may use. A member that is not connected is down, and asking it would only cost the timeout.
PRELUDE='
  Say = fun(Format, Values) -> io:format(Format ++ "~n", Values) end,
  Fail = fun(Format, Values) -> throw({fail, io_lib:format(Format, Values)}) end,
  Each = fun(Nodes, M, F, A) ->
    Near = [N || N <- Nodes, lists:member(N, [node() | nodes()])],
    [{N, Answer} || {N, {ok, Answer}} <- lists:zip(Near, erpc:multicall(Near, M, F, A, 2000))]
  end,
  rabbit:is_running() orelse Fail("RabbitMQ is still starting, or was stopped with stop_app", []),
  Members = lists:sort(try rabbit_nodes:list_members() catch error:undef -> rabbit_mnesia:cluster_nodes(all) end),
  Up = [N || {N, true} <- Each(Members, rabbit, is_running, [])],
  Marks = [{N, Mark} || {N, {_, _} = Mark} <- Each(Members, persistent_term, get, [muster_mark, none])],
  Most = fun(Nodes) -> 2 * length([N || N <- Nodes, lists:member(N, Up)]) > length(Nodes) end,
  Queues = fun(Type) -> [Q || Q <- rabbit_amqqueue:list(), amqqueue:get_type(Q) == Type] end,
  Replicas = fun(Q) -> case maps:get(nodes, amqqueue:get_type_state(Q)) of #{} = ByNode -> maps:keys(ByNode); Nodes -> Nodes end end,
  Named = fun(Q) -> rabbit_misc:rs(amqqueue:get_name(Q)) end'

named_in_settings() { sed -n 's/^NODENAME=//p' "$SETTINGS/rabbitmq-env.conf" 2>/dev/null; }

# On a copy of a member's disk, the settings name that member, and a question or a command would reach it.
is_originals() { [ -n "${MUSTER_COPY:-}" ] && host=$(named_in_settings) && ip=$(ip_of "${host#*@}") && ! has_ip "$ip"; }

call() {
  ! is_originals || return 1
  if speaks_tls; then
    call_by_erl "$1" "$DISTRIBUTION"
  elif command -v erl_call >/dev/null; then
    as_rabbit timeout "$1" erl_call -address "127.0.0.1:$CLUSTER_PORT" -R -fetch_stdout -no_result_term -e
  else
    call_by_erl "$1" ''
  fi
}

# call_by_erl SECONDS OPTIONS, with Erlang on stdin. erl_call starts sooner, but has no TLS, and some packages leave it out.
# A nameless caller costs the broker no atom.
call_by_erl() {
  # shellcheck disable=SC2016 # For the shell that reads the settings.
  called=$(as_rabbit sh -c '[ ! -e "$0" ] || . "$0"; echo "${RABBITMQ_NODENAME:-${NODENAME:-rabbit}}"' $SETTINGS/rabbitmq-env.conf)
  case $called in *@*) ;; *) called=$called@$(hostname -s) ;; esac
  called=$(checked "$called") || return
  case $called in *@*.*) naming=-name ;; *) naming=-sname ;; esac
  # shellcheck disable=SC2086 # The options are words.
  as_rabbit env ERL_CRASH_DUMP_SECONDS=0 timeout "$(($1 + 3))" erl -noshell -boot no_dot_erlang +S 1 +SDio 1 +sbwt none -kernel logger_level none \
    $2 $naming "undefined@${called#*@}" -eval "
      {ok, Code, _} = io:parse_erl_exprs(''),
      net_kernel:connect_node('$called') == true andalso rpc:call('$called', erl_eval, exprs, [Code, []]),
      halt()."
}

# ask SECONDS ERLANG: rabbitmqctl takes a second of processor time to start, which is too long for a shutdown.
ask() {
  answer=$(printf 'try %s, %s, Say("done", []) catch throw:{fail, Why} -> io:format("~ts~n", [Why]); _:Why -> io:format("RabbitMQ answered ~0P~n", [Why, 20]) end.\n' "$PRELUDE" "$2" |
    call "$1" 2>/dev/null) || :
  case $answer in
    done) ;;
    *"
done") printf '%s\n' "${answer%?done}" ;;
    *) printf '%s\n' "${answer:-RabbitMQ does not answer on port $CLUSTER_PORT}" >&2; return 1 ;;
  esac
}

is_running() { ask 5 ok 2>/dev/null; }
own_name() { ask 5 'Say("~s", [node()])'; }
is_clustered() { ask 5 'length(Members) > 1 orelse Fail("it is alone", [])' 2>/dev/null; }

# It is not running, and nothing is about to start it.
at_rest() { case $(systemctl is-active $UNIT) in inactive | failed | unknown) ;; *) return 1 ;; esac }

# At shutdown systemd waits for this hook before it stops the unit, so the hook must not wait for that.
stop() {
  systemctl disable --quiet --no-reload $UNIT 2>/dev/null || :
  systemctl stop --no-block $UNIT 2>/dev/null || :
}

# shellcheck disable=SC2016 # For RabbitMQ's own shell.
last_words() { as_rabbit sh -c 'tail -n "$0" "$(ls -t /var/log/rabbitmq/*@*.log | grep -v _upgrade | head -n 1)"' "$1" 2>/dev/null || :; }

# put FILE [MODE]: the folder may be RabbitMQ's own, so root writes through no name that is in it.
put() (
  draft=$(mktemp "$STATE/draft.XXXXXX")
  cat >"$draft"
  chgrp rabbitmq "$draft"
  chmod "${2:-644}" "$draft"
  mkdir -p "${1%/*}"
  cd -P "${1%/*}" || exit
  [ "$PWD" = "$(realpath "${1%/*/*}")/$(basename "${1%/*}")" ] || fail "${1%/*} is a link; make it a folder"
  mv -fT "$draft" "./${1##*/}"
  # Under SELinux it has kept the label of the folder that it was made in.
  ! command -v restorecon >/dev/null || restorecon "./${1##*/}" || :
)

# settings [SEED]: pausing the minority would also pause the one that stays when the other of two leaves.
settings() {
  {
    echo 'cluster_partition_handling = autoheal'
    [ $# = 0 ] || echo "cluster_formation.classic_config.nodes.1 = $1"
    ! speaks_tls || listener_settings
  } | put $SETTINGS/conf.d/00-muster.conf "$(! speaks_tls || echo 640)"
}

# start_blank NAME [SEED]: with the cookie on stdin. Any data that it had is set aside.
start_blank() {
  stop_and_rename "$1"
  as_rabbit sh -ec "umask 277; rm -f $RABBIT_HOME/.erlang.cookie; cat >$RABBIT_HOME/.erlang.cookie"
  data=$(data_folder "$1")
  [ ! -d "$data" ] || as_rabbit mv "$data" "$(aside "$data")"
  shift
  launch "$@"
  patiently 120 is_running && return
  last_words 6 >&2
  fail "RabbitMQ did not start"
}

# stop_and_rename NAME
stop_and_rename() {
  stop
  patiently 200 at_rest || fail "RabbitMQ does not stop"
  rm -f "$STATE/member" "$LEAVING" "$(ended_mark)"
  own=
  [ ! -e $SETTINGS/rabbitmq-env.conf ] || own=$(as_rabbit sed '/^\(RABBITMQ_\)\?\(NODENAME\|USE_LONGNAME\)=/d; /muster-distribution/d' $SETTINGS/rabbitmq-env.conf)
  case $1 in *@*.*) long=true ;; *) long=false ;; esac
  { printf '%s\nNODENAME=%s\nUSE_LONGNAME=%s\n' "$own" "$1" $long; ! has_tls || distribution_settings; } | put $SETTINGS/rabbitmq-env.conf 640
}

# Started under this node's name, a copy of this disk would take over its links to the other members.
guard_against_copies() {
  instance=/var/lib/cloud/data/instance-id
  cat $instance >"$STATE/instance" 2>/dev/null || :
  put "$STATE/not-a-copy" <<SCRIPT
[ ! -e $instance ] || cmp -s $instance $STATE/instance || ip route show table local match $(ip_of "$MUSTER_ADDRESS") | grep -q . ||
  { echo "this machine is a copy of $MUSTER_NODE, so RabbitMQ does not start until it has joined as itself" >&2; exit 1; }
SCRIPT
}

write_unit() {
  guard_against_copies
  put "/etc/systemd/system/$UNIT.service.d/muster.conf" <<UNIT
[Unit]
Wants=network-online.target
After=network-online.target epmd.service
StartLimitIntervalSec=0
[Service]
# A node that starts before its peers waits for them, and neither the boot nor the agent may wait with it.
Type=exec
ExecStartPre=+/bin/sh $STATE/not-a-copy
RestartSec=3
UNIT
  systemctl daemon-reload
}

# On a member that the recipe started. None of it needs a restart.
keep_unit() {
  is_member && [ -e "/etc/systemd/system/$UNIT.service.d/muster.conf" ] && ! is_originals || return 0
  keep_needrestart_off
  keep_to_disks "$UNIT" "$RABBIT_HOME" "$(data_folder '')"
  write_unit
}

# launch [SEED]
launch() {
  settings "$@"
  write_unit
  systemctl enable --quiet --now $UNIT
}
