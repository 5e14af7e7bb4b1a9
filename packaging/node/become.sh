# shellcheck shell=sh disable=SC2154 # The coordinator sets the variable.
# What the login of `muster install` runs, to hand its standard input on to a shell of root's. That goes round sudo, which
# may log its own input, and the agent's config holds a token.

[ "$(id -u)" != 0 ] || exec sh -c "$greeting"
way=$(mktemp -d) && mkfifo "$way/in" || exit
exec 3<&0
# It holds both ends, and so would wait for ever for a reader that has died.
timeout 3600 cat <&3 1<>"$way/in" 2>/dev/null &
trap 'kill $! 2>/dev/null; rm -rf "$way"' EXIT
{ said=$(LC_ALL=C sudo -n sh -c "exec <\"\$0\"; $greeting" "$way/in" 2>&1 >&4 </dev/null 3<&-); } 4>&1 && exit
case $said in
  # The coordinator logs in again with a terminal, for sudo alone.
  *'must have a tty'*) echo "muster: terminal $way/in" && wait ;;
  *) printf '%s\n' "$said" >&2 ;;
esac
exit 1
