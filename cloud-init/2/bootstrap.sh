#!/bin/sh
# Stands in for the agent until that runs. It is part of user data 2, and frozen; docs/architecture.md has its protocol.
set -u
identity='@IDENTITY@'
ticket='@TICKET@'
signer='@SIGNER@'
coordinators='@COORDINATORS@'
url='@URL@'
sha256='@SHA256@'
dir=/var/lib/muster-bootstrap
home=/opt/muster-agent
units=/etc/systemd/system

# note STATE TEXT: for the journal, and for whoever connects. So it holds no URL, which may hold a password.
note() {
  text=$(printf %s "$2" | sed 's#[a-z]*://[^ ]*#URL#g' | tr '\n' ' ' | tr -cd ' -~' | cut -c 1-400)
  [ -z "$text" ] || [ "$1 $text" = "$(cat $dir/state)" ] || printf '%s\n' "$text" >&2
  printf '%s\n' "$1 $text" >$dir/state.$$ && mv $dir/state.$$ $dir/state
  return 0
}

# Greets, and runs the answer only if its signature covers it and that very greeting.
talk() {
  # Whatever else it ended with would stay behind as a failed unit.
  work=
  trap 'rm -rf "$work"; exit 0' EXIT TERM
  state=$(cat $dir/state) || exit
  for tool in openssl timeout; do
    [ "${state%% *}" != waiting ] || command -v $tool >/dev/null || state="failed this machine has no $tool; install it"
  done
  mkdir -p /run/muster-bootstrap/readers && cd /run/muster-bootstrap/readers || exit
  work=$(mktemp -d /run/muster-bootstrap/talk.XXXXXX) || exit
  nonce=$(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')
  [ "$1" = dialling ] || ticket=-
  printf '%s\n' "muster-bootstrap 2 $1 $identity $ticket $nonce $(uname -m) $state" | tee "$work/signed"
  exec 3<&0
  timeout 15 head -c 16384 <&3 >"$work/answer" 2>/dev/null &
  reader=$!
  : >$reader
  # The oldest make room, so that idle connections shut nobody out.
  # shellcheck disable=SC2012,SC3013 # The names are numbers, and every sh in use has -ef.
  ls -t 2>/dev/null | tail -n +65 | while read -r old; do
    [ ! "/proc/$old/cwd" -ef . ] || kill "$old"
    rm -f "$old"
  done 2>/dev/null
  wait $reader 2>/dev/null
  rm -f $reader
  [ "$(wc -c <"$work/answer")" -eq 16384 ] || exit 0
  cd "$work" || exit
  head -n 1 answer | tr -d ' ' | base64 -d >signature 2>/dev/null
  tail -n +2 answer | tee script >>signed
  printf '%s\n' '-----BEGIN PUBLIC KEY-----' "$signer" '-----END PUBLIC KEY-----' | fold -w 64 >signer
  if openssl dgst -sha256 -verify signer -signature signature signed >/dev/null 2>&1; then
    sh script 3<&-
  else
    echo "refused an answer that is not signed with the key, and cluster name, that made this user data" >&2
  fi
}

# call ADDRESS PORT: prints why not. Only bash can connect by itself, and it has no time limit for that.
call() {
  # shellcheck disable=SC2016
  bash -c '{ sleep 10 >/dev/null 2>&1; echo "no answer in 10s, as when a firewall drops the packets"; kill $$; } &
    exec 3<>"/dev/tcp/$0/$1"; made=$?; kill $!
    [ $made = 0 ] && exec sh "$2" talk dialling <&3 >&3 2>&4 3<&-' "$1" "$2" $dir/run 2>&1 | head -n 1
} 4>&2 2>/dev/null

# poll HOST PORT
poll() {
  last=
  while [ -e $dir/run ]; do
    found=$(getent ahosts "$1" | sed -n 's/ *STREAM.*//p')
    for ip in ${found:-$1}; do
      failure=$(call "$ip" "$2")
      [ -n "$failure" ] || break
    done
    [ "$failure" = "$last" ] || [ -z "$failure" ] || echo "cannot reach $1:$2: ${failure##*: }; still trying" >&2
    last=$failure
    sleep 2
  done
}

download() (
  ulimit -f 1048576
  if command -v curl >/dev/null; then
    curl -fsSLg --connect-timeout 10 --max-time 600 -o $dir/agent "$url"
  elif command -v wget >/dev/null; then
    timeout 600 wget -nv -t 1 -T 30 -O $dir/agent "$url"
  else
    timeout 600 python3 -c 'import sys, urllib.request as r; r.urlretrieve(*sys.argv[1:])' "$url" $dir/agent
  fi
)

unpack() {
  if [ "$(head -c 7 $dir/agent)" = '!<arch>' ]; then
    dpkg -i $dir/agent || { apt-get -q update && apt-get -qfy --no-remove install; dpkg -i $dir/agent; }
  elif mkdir -p /opt && rm -rf $home && command -v tar >/dev/null; then
    tar -xzf $dir/agent -C /opt
  else
    python3 -m tarfile -e $dir/agent /opt || ! echo "it has no tar; install it"
  fi
}

# What is unlikely to pass by itself counts as failed at once. It is still tried again, since somebody may mend it.
fetch() {
  note busy 'it is downloading its agent from --agent-url'
  tries=0
  while :; do
    if said=$(download 2>&1); then
      found=$(sha256sum <$dir/agent | cut -c 1-64)
      [ "$found" != "$sha256" ] || break
      note failed "the SHA-256 of --agent-url is $found, not that of --agent-sha256"
      sleep 900
      continue
    fi
    said="it cannot download --agent-url: $(printf '%s\n' "$said" | sed -n '/^curl: (/{p;q;}; $p')"
    tries=$((tries + 1))
    if [ $tries -ge 60 ] || printf %s "$said" | grep -qiE "error:? 4(0[0-7]|1[0-9])|open file|no such file|not found|certificate"; then
      note failed "$said"
    else
      note busy "$said; still trying"
    fi
    sleep $((tries < 15 ? tries : 15))
  done
  until said=$(unpack 2>&1); do
    case $said in
      *' lock'*) note busy 'it is waiting for another package manager' && sleep 5 ;;
      *) note failed "it cannot install the agent: $(printf '%s\n' "$said" | tail -n 6)" && sleep 60 ;;
    esac
  done
  until start failed; do sleep 30; done
}

# start STATE: the state to be in if the agent does not run.
start() {
  said=$($home/bin/muster-agent --version 2>&1) || ! note "$1" "its agent cannot run: $said" || return
  if [ -d $home/systemd ]; then
    cp $home/systemd/muster-agent.service $units/
    ln -sf $home/bin/muster-agent /usr/local/bin/
  fi
  systemctl stop muster-bootstrap.socket 2>/dev/null
  systemctl daemon-reload
  systemctl enable --quiet --now muster-agent
  run=$(systemctl show -p InvocationID --value muster-agent)
  tries=0
  while sleep 1 && [ $tries != 30 ] && ! journalctl -q -o cat _SYSTEMD_INVOCATION_ID="$run" | grep -q ' of cluster '; do
    tries=$((tries + 1))
    if ! systemctl -q is-active muster-agent || [ "$run" != "$(systemctl show -p InvocationID --value muster-agent)" ]; then
      systemctl disable --quiet --now muster-agent
      note "$1" "its agent does not start: $(journalctl -q -o cat -n 1 -t muster-agent)"
      systemctl start --no-block muster-bootstrap.socket 2>/dev/null
      return 1
    fi
  done
  retire
  return 0
}

retire() {
  systemctl disable --quiet --now muster-bootstrap.socket 2>/dev/null
  systemctl disable --quiet muster-bootstrap.service
  rm -rf $dir /run/muster-bootstrap $units/muster-bootstrap.s* $units/muster-bootstrap@.service
  systemctl daemon-reload
  systemctl stop --no-block muster-bootstrap.service 'muster-bootstrap@*' 2>/dev/null
}

begin() {
  if [ -n "$coordinators" ] && ! command -v bash >/dev/null; then echo "this machine has no bash, with which to dial out; install it" >&2; fi
  set -f
  for address in $coordinators; do
    poll "${address%:*}" "${address##*:}" &
  done
  set +f
  if [ -n "$url" ] && { [ ! -e /var/lib/muster/journal ] || [ ! -x $home/bin/muster-agent ]; }; then
    fetch
  elif [ -x $home/bin/muster-agent ]; then
    start waiting
  else
    echo "waiting for \`muster up\` or \`muster serve\` to deliver the agent" >&2
    note waiting ''
  fi
  wait
}

"$@"
