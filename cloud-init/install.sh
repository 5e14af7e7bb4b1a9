#!/bin/sh
# `muster user-data` fills in the three values and drops the comments.
set -eu
config='@CONFIG@'
url='@URL@'
sha256='@SHA256@'
home=/opt/muster-agent

fail() {
  echo "muster: $1" >&2
  exit 1
}

download() {
  if command -v curl >/dev/null; then
    curl -fsSLg --connect-timeout 10 --max-time 600 -o "$1" "$url"
  elif command -v wget >/dev/null; then
    wget -q -T 30 -O "$1" "$url"
  else
    timeout 600 python3 -c 'import sys, urllib.request as r; r.urlretrieve(*sys.argv[1:])' "$url" "$1"
  fi
}

install_agent() {
  download "$work/agent" || return
  found=$(sha256sum <"$work/agent" | cut -c 1-64)
  [ "$found" = "$sha256" ] || fail "the agent's SHA-256 is $found, not $sha256; check --agent-url and --agent-sha256"
  if [ "$(head -c 7 "$work/agent")" = '!<arch>' ]; then
    # This fails while another package manager holds the lock, and is then tried again.
    dpkg -i "$work/agent" || { apt-get -q update && apt-get -qfy install && dpkg -i "$work/agent"; }
  else
    mkdir -p /opt && rm -rf "$home" && tar -xzf "$work/agent" -C /opt
  fi
}

(
  umask 077
  mkdir -p /etc/muster
  printf '%s\n' "$config" >/etc/muster/agent.new
  mv /etc/muster/agent.new /etc/muster/agent.json
)
umask 022

if [ -n "$url" ]; then
  work=$(mktemp -d)
  trap 'rm -rf "$work"' EXIT
  tries=1
  until install_agent; do
    [ "$tries" -lt 60 ] || fail "could not install the agent in $tries tries; check that this machine can reach --agent-url"
    sleep $((tries < 15 ? tries : 15))
    tries=$((tries + 1))
  done
fi
[ -x "$home/bin/muster-agent" ] || fail "there is no agent in $home; give --agent-url and --agent-sha256, or put it in the image"

if [ -d "$home/systemd" ]; then
  cp "$home/systemd/muster-agent.service" /etc/systemd/system/
  ln -sf "$home/bin/muster-agent" /usr/local/bin/ || :
fi
systemctl daemon-reload
systemctl enable --quiet muster-agent
# A start that blocks can deadlock with cloud-init's own unit.
systemctl restart --no-block muster-agent
