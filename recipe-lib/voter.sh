# shellcheck shell=sh
# --- How a voter leaves
#
# A voter that powers off cannot know who else is going, so each says so in the cluster's own store, and waits a moment.
# If all are going, all stay, and the cluster comes back as it was. Otherwise they step down one at a time, and the rest
# keep a quorum. Whatever cannot be learnt in time, it stays.
#
# The recipe gives:
#   ME           this voter's id
#   LEAVING      a file that exists from when a removal may have taken effect
#   survey       prints "ID up|down [MARK TIME]" for each voter, the leader last; fails without a quorum
#   mark WORD    sets this voter's mark, with the time
#   unmark_all
#   step_down    removes this voter, and fails unless that is confirmed
#   votes_at     and has_data, for a recovery: whether a voter runs at an address, and whether this node has its data
#   known_voters prints the addresses of the voters that this node's data names

NONE_STAYS="no other voter stays on"

is_most() { [ $(($1 * 2)) -gt "$2" ]; }

# A mark from before this time is of an earlier shutdown.
booted() { awk '$1 == "btime" { boot = $2 } NR > FNR { print boot + int($22 / 100) }' /proc/stat /proc/1/stat 2>/dev/null || echo 0; }

# judge SURVEY: prints out, all (are going), turn, or what it waits for.
judge() {
  printf '%s\n' "$1" | awk -v me="$ME" -v now="$(now)" -v booted="$(booted)" -v alone="$([ "$MUSTER_REASON" = shutdown ] || echo 1)" '
    { mark = (now - $4) ^ 2 < 60 ^ 2 && $4 >= booted ? $3 : "" }
    $1 == me { listed = 1; next }
    { others++ }
    mark == "going" { going = $1 }
    $2 == "up" { up++ }
    $2 == "up" && mark == "" { remain++ }
    $2 == "up" && mark == "stopping" && !listed { ahead = $1 }
    mark == "staying" { staying = 1 }
    END {
      if (!listed) print "out"
      else if (going) print going " is leaving"
      else if (!others || (!alone && (staying || !remain))) print "all"
      else if (up * 2 <= others) print "the others would have no quorum"
      else if (ahead && !alone) print ahead " goes first"
      else print "turn"
    }'
}

none_undecided() { voters=$(survey) && ! echo "$voters" | grep -q ' up stopping '; }

# Nobody stops its daemon until all have decided, since deciding takes a quorum.
stay_with_the_others() {
  if [ "$MUSTER_REASON" = shutdown ] && patiently 2 mark staying && patiently 4 none_undecided; then unmark_all >/dev/null 2>&1 || :; fi
  verdict=$NONE_STAYS
}

# Succeeds once it may step down, or is out already. Otherwise $verdict says why not.
await_turn() {
  earliest=$(now) marked=yes size=0
  [ "$MUSTER_REASON" != shutdown ] || earliest=$((earliest + 3)) marked=
  deadline=$((earliest + 8))
  while verdict="it cannot reach a quorum"; do
    [ -n "$marked" ] || ! mark stopping >/dev/null 2>&1 || marked=yes
    if voters=$(survey 2>/dev/null); then
      verdict=$(judge "$voters")
      # Its turn is coming for as long as others get theirs.
      count=$(echo "$voters" | wc -l)
      [ "$count" -ge "$size" ] || deadline=$(($(now) + 15))
      case $verdict in *" is leaving") [ "$size" = 0 ] || [ "$deadline" -gt $((earliest + 8)) ] || deadline=$((earliest + 20)) ;; esac
      size=$count
    fi
    case $verdict in
      out) return ;;
      all) stay_with_the_others; return 1 ;;
      # Of two that both see their turn, at least one then sees the other's mark.
      turn) if [ "$(now)" -ge "$earliest" ] && [ -n "$marked" ]; then
        mark going >/dev/null 2>&1 && voters=$(survey 2>/dev/null) && [ "$(judge "$voters")" = turn ] && return
        marked=
      fi ;;
    esac
    [ "$(now)" -lt "$deadline" ] || return 1
    sleep 0.3
  done
}

# The file is empty, so that a full disk has room for it.
note_leaving() { touch "$LEAVING" && sync "$LEAVING"; }

# Ends the step if it stays, which at shutdown is no failure.
leave_as_voter() {
  if ! await_turn; then
    [ "$MUSTER_REASON" = shutdown ] || fail "it cannot step down: $verdict"
    echo "it stays a voter: $verdict"
    exit 0
  fi
  note_leaving || fail "it stays a voter: it could not write $LEAVING"
  [ "$verdict" = out ] || step_down
}

# For a voter that will stop whatever comes of it. If it fails, $verdict says why.
try_to_step_down() {
  await_turn && note_leaving || return
  [ "$verdict" != out ] || return 0
  verdict="its removal was not confirmed"
  (step_down)
}

fail_unless_last() {
  [ "$verdict" = "$NONE_STAYS" ] ||
    fail "it stopped without stepping down, since $verdict. An adopted member that runs on may need it started again for a quorum"
}

# Before a recovery: this node's own daemon, or the others' agents, may be all that is down.
others_may_lead() {
  all=1 live=0
  for address in $(words "$MUSTER_LEADERS"); do
    all=$((all + 1))
    ! votes_at "$address" || live=$((live + 1))
  done
  # One that has left cannot know how many followed it, so a single voter may be the whole cluster.
  [ ! -e "$LEAVING" ] && has_data || all=1
  is_most "$live" "$all"
}

# first_voter COMMAND: prints another voter for which it succeeds. One need not be in Muster's list.
first_voter() {
  for address in $({ words "$MUSTER_LEADERS" | tr ' ' '\n'; known_voters; } | grep -E '^[][[:alnum:]:./_-]+$' | awk '!seen[$0]++ && ++count < 100'); do
    { [ "$address" != "$(ip_of "$MUSTER_ADDRESS")" ] && "$1" "$address" && echo "$address"; } &
  done | sed -n 1p
}

OR_ELSEWHERE="recover there, listing it if need be; or stop that one first, and lose what only it has"

# require_compared COMMAND HOW: before a recovery, while COMMAND finds a voter whose data the recipe cannot compare with this one's.
require_compared() {
  [ -z "${MUSTER_NEWEST:-}" ] || return 0
  rival=$(first_voter "$1")
  [ -z "$rival" ] ||
    fail "the voter at $rival is running too, and the recipe cannot tell which has the newer data. $2. If that is this one: muster recover $MUSTER_NODE --yes --newest"
}

# Before a recovery on a voter that is not running.
require_none_runs() {
  runner=$(first_voter votes_at)
  [ -z "$runner" ] ||
    fail "the voter at $runner is running, and may have a quorum or newer data. If this one is only stopped, start it, as muster up will say. If that is not enough: $OR_ELSEWHERE"
}
