# shellcheck shell=sh
# shellcheck disable=SC2034,SC2154 # The manager's file uses and sets these.
# --- The `service` step
#
# SERVICE_HOME holds what the daemon is started from. At every start, by anyone, `digests` writes a line to `started` for
# each of those files and each watched one. The daemon is restarted only when those lines would now be others.

# The agent takes this for a step that changed nothing.
UNCHANGED=99
STARTED=$SERVICE_HOME/started

# What a daemon with no such record is taken to have read.
ASSUMED=$SERVICE_HOME/assumed
# shellcheck disable=SC2016 # For the shell that runs it.
DIGEST='while IFS= read -r path; do
  printf "%s %s\n" "$(find -L "$path" -type f -exec sha256sum {} + 2>/dev/null | sort | sha256sum | cut -c 1-64)" "$path"
done'

defined() { [ -e "$SERVICE_HOME/digests" ]; }
digests() { sh "$SERVICE_HOME/digests"; }
digest_of() { printf '%s\n' "$1" | sh -c "$DIGEST"; }
# noted_in RECORD FILE
noted_in() { FILE=$2 awk 'substr($0, 66) == ENVIRON["FILE"]' "$1" 2>/dev/null | grep .; }
lines() { printf %s "$1" | grep . || :; }

# keep_file FILE [MODE] <CONTENT
keep_file() {
  (umask 077 && cat >"$1.draft")
  if cmp -s "$1.draft" "$1"; then rm "$1.draft"; return; fi
  chmod "${2:-600}" "$1.draft"
  sync "$1.draft"
  mv "$1.draft" "$1"
  : >"$SERVICE_HOME/changed"
}

one_line() {
  case $2 in *'
'*) fail "the service's $1 has a line break in it" ;; esac
}

# The daemon's variables come under a prefix, so that they and this script's own cannot change each other.
pass_on() {
  export "MUSTER_ENV_$1=$2"
  variables="$variables $1"
}

read_options() {
  user='' folder=$USUAL_FOLDER autostart=true watched='' writes='' unit_lines=''
  variables='' taken=1
  for variable in MUSTER_CLUSTER MUSTER_NODE MUSTER_ROLE MUSTER_ADDRESS; do pass_on "$variable" "$(printenv "$variable")"; done
  while [ "$1" != -- ]; do
    one_line "${1#--}" "$2"
    case $1 in
      --user) user=$2 ;;
      --dir) folder=$(realpath -ms -- "$2") ;;
      --start) autostart=$2 ;;
      --env) variables="$variables $2" ;;
      --watch) [ -z "$2" ] || watched=$(printf '%s\n' "$watched" "$(realpath -ms -- "$2")") ;;
      --writes) [ -z "$2" ] || writes=$(printf '%s\n' "$writes" "$(realpath -ms -- "$2")") ;;
      --unit) unit_lines=$(printf '%s\n' "$unit_lines" "$2") ;;
    esac
    shift 2
    taken=$((taken + 2))
  done
  # Only root can be another, and a stand-in must not add accounts to the computer that it shares.
  [ "$user" != root ] && [ "$(id -u)" = 0 ] && [ -z "${MUSTER_STAND_IN:-}" ] || user=
}

# A new disk is root's, and holds nothing.
make_folders() {
  [ -z "$user" ] || make_account "$user"
  lines "$writes" | while IFS= read -r path; do
    require_listed_disks "$path"
    [ -e "$path" ] || { mkdir -p "$path" && chmod 700 "$path"; }
    [ -z "$user" ] || [ -n "$(find "$path/" -mindepth 1 -maxdepth 1 ! -name lost+found)" ] || chown -h "$user:" "$path"
  done
}

# find_program WORD sets $program. A daemon outlasts the version of the recipe that it came with, so it gets a copy.
find_program() {
  case $1 in */*) program=$1 ;; *) program=$(IFS=:; for place in $PATH; do [ ! -x "$place/$1" ] || { echo "$place/$1"; break; }; done) ;; esac
  { [ -f "$program" ] && [ -x "$program" ]; } || fail "$1 is not installed, or not on the PATH"
  program=$(realpath -ms -- "$program")
  case $program in "${MUSTER_RECIPE:?}"/*) ;; *) return 0 ;; esac
  copy=$SERVICE_HOME/recipe
  # The agent's own folder is closed to other users.
  [ -z "$user" ] || { copy=/var/lib/muster-services/$NAME/recipe && mkdir -p "${copy%/*}"; }
  if ! diff -rq "$MUSTER_RECIPE" "$copy" >/dev/null 2>&1; then
    rm -rf "$copy"
    cp -R "$MUSTER_RECIPE" "$copy"
  fi
  program=$copy${program#"$MUSTER_RECIPE"}
  pass_on MUSTER_RECIPE "$copy"
  pass_on MUSTER_LIB "$copy/.muster"
  watched=$(printf '%s\n' "$watched" "$program")
}

# define ARGUMENT...
define() {
  for variable in $variables; do
    printf '%s="%s"\n' "$variable" "$(printenv "MUSTER_ENV_$variable" | sed 's/[\\"$`]/\\&/g')"
  done | keep_file "$SERVICE_HOME/env"
  { printf '%s\n' "$DEFINITION" "$SERVICE_HOME/env"; lines "$watched"; } | keep_file "$SERVICE_HOME/watch"
  write_definition "$@"
  printf '%s <%s\n' "$DIGEST" "$(sh_word "$SERVICE_HOME/watch")" | keep_file "$SERVICE_HOME/digests"
}

# is_written_after SECONDS PATH: that long after the daemon's start.
is_written_after() {
  began=$(sed 's/.*) //' "/proc/$(pid)/stat" | awk -v now="$(now)" -v up="$(cut -d ' ' -f 1 /proc/uptime)" '{ printf "%d", now - up + $20 / 100 }')
  [ -n "$(find -L "$2" -type f -newermt "@$((began + $1))" 2>/dev/null)" ]
}

# was_started_as WORD ARGUMENT...: for a daemon that ran before this step first did, and so has no record.
was_started_as() {
  process=/proc/$(pid)
  found=$(tr '\0' '\n' <"$process/cmdline")
  [ "$found" = "$(printf '%s\n' "$@")" ] || { shift && [ "$found" = "$(printf '%s\n' "$program" "$@")" ]; } || return
  [ "$(stat -c %u "$process")" = "$(id -u ${user:+"$user"})" ] || return
  lines "$watched" | while IFS= read -r path; do
    if assumed=$(noted_in "$ASSUMED" "$path"); then [ "$assumed" = "$(digest_of "$path")" ]; else ! is_written_after 2 "$path"; fi || exit
  done
}

take_over() {
  note_process
  digests >"$STARTED"
}

is_as_started() { [ "$(digests)" = "$(cat "$STARTED" 2>/dev/null)" ]; }

# Most daemons that refuse their settings do so at once.
require_it_stays() {
  first=$(pid)
  sleep 1
  running && [ "$(pid)" = "$first" ] && return
  log 12 >&2
  fail "$NAME did not stay up; those were its last words"
}

keep() {
  read_options "$@"
  shift "$taken"
  make_home
  make_folders
  word=$1
  shift
  find_program "$word"
  define "$@"
  if [ "$autostart" = false ] && { [ -z "${MUSTER_MEMBER:-}" ] || ! { running || enabled; }; }; then
    :
  elif running && { is_as_started || { [ ! -e "$STARTED" ] && was_started_as "$word" "$@" && take_over; }; }; then
    enabled || start_at_boot
    echo "$NAME is running with these settings"
  # One that is left to the recipe's own steps, and that someone has stopped, stays so until there is something new to try.
  elif [ "$autostart" = true ] || ! stopped || ! is_as_started; then
    if running; then
      echo "restarting $NAME, for a change in: $(digests | grep -vxFf "$STARTED" 2>/dev/null | cut -c 66- | paste -sd ' ' | grep . || echo how it is started)"
    else
      echo "starting $NAME"
    fi
    : >"$SERVICE_HOME/changed"
    restart
    require_it_stays
  fi
  rm "$SERVICE_HOME/changed" 2>/dev/null || exit $UNCHANGED
}

reload() {
  running || return 0
  kill -s HUP "$(pid)"
  [ -e "$STARTED" ] || return 0
  # The first two lines are of its command and its variables, which no signal changes.
  record=$(head -n 2 "$STARTED"; digests | sed 1,2d)
  printf '%s\n' "$record" >"$STARTED"
}

amend() {
  file=$(realpath -ms -- "${1:?amend needs a file}")
  content=$(cat)
  [ -n "$content" ] || fail "there is nothing on stdin to put in $file"
  before=$(digest_of "$file") record=$STARTED
  if [ ! -e "$STARTED" ] && running; then
    record=$ASSUMED
    mkdir -p "$SERVICE_HOME"
    # What was written in its first minutes was the last of its joining. A later edit is one that it has yet to read.
    noted_in "$record" "$file" >/dev/null || is_written_after 300 "$file" || printf '%s\n' "$before" >>"$record"
  fi
  [ "$content" != "$(cat "$file")" ] || return 0
  printf '%s\n' "$content" | replace_file "$file" "@$(stat -Lc %Y "$file")"
  grep -qsxF -- "$before" "$record" || return 0
  noted=$(BEFORE=$before AFTER=$(digest_of "$file") awk '{ print $0 == ENVIRON["BEFORE"] ? ENVIRON["AFTER"] : $0 }' "$record")
  printf '%s\n' "$noted" >"$record"
}
