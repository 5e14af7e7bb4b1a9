#!/bin/sh
# User data 2. Every byte but the comments is frozen: a change would replace people's machines.
# It writes the config, and leaves whatever takes time to units of its own. It may run at every boot.
set -eu
umask 077
config='@CONFIG@'
socket='@SOCKET@'
dir=/var/lib/muster-bootstrap
units=/etc/systemd/system
if [ ! -d /run/systemd/system ] || [ "$(systemctl --version | sed -n '1s/^systemd \([0-9]*\).*/\1/p')" -lt 236 ]; then
  echo "muster: the agent needs systemd 236 or later, which this machine does not run" >&2
  exit 1
fi

# A config that an operator has put there stays until the user data itself changes.
mkdir -p /etc/muster
given=$(printf '%s\n' "$config" | sha256sum)
if [ ! -s /etc/muster/agent.json ] || [ "$given" != "$(cat /etc/muster/given 2>/dev/null)" ]; then
  if [ "$config" != "$(cat /etc/muster/agent.json 2>/dev/null)" ]; then
    printf '%s\n' "$config" >/etc/muster/agent.new
    mv /etc/muster/agent.new /etc/muster/agent.json
    # systemd starts it again. A gentler signal could run its leave hooks.
    pid=$(systemctl show -p MainPID --value muster-agent)
    [ "$pid" = 0 ] || kill -KILL "$pid" || :
  fi
  echo "$given" >/etc/muster/given
fi
if [ -x /opt/muster-agent/bin/muster-agent ] && [ -e /var/lib/muster/journal ] && [ ! -d $dir ]; then exit 0; fi

mkdir -p $dir
cat >$dir/new <<'BOOTSTRAP'
@BOOTSTRAP@
BOOTSTRAP
echo "# $socket" >>$dir/new
if [ "$(cat $dir/new)" = "$(cat $dir/run 2>/dev/null)" ]; then exit 0; fi

umask 022
cat >$units/muster-bootstrap.service <<UNIT
[Unit]
Description=Getting Muster's agent
Wants=network-online.target
After=network-online.target
[Service]
ExecStart=/bin/sh $dir/run begin
SyslogIdentifier=muster-bootstrap
[Install]
WantedBy=multi-user.target
UNIT
set -- muster-bootstrap.service
if [ -n "$socket" ]; then
  # With a trigger limit, a burst of connections would close the port for good.
  cat >$units/muster-bootstrap.socket <<UNIT
[Unit]
Description=Waiting for Muster's agent
[Socket]
ListenStream=$socket
BindIPv6Only=both
FreeBind=yes
KeepAlive=yes
Accept=yes
MaxConnections=256
TriggerLimitIntervalSec=0
[Install]
WantedBy=sockets.target
UNIT
  cat >$units/muster-bootstrap@.service <<UNIT
[Unit]
Description=Receiving Muster's agent
[Service]
ExecStart=-/bin/sh $dir/run talk listening
StandardInput=socket
StandardError=journal
SyslogIdentifier=muster-bootstrap
UNIT
  set -- "$@" muster-bootstrap.socket
fi
echo 'busy it is starting' >$dir/state
systemctl daemon-reload
systemctl enable --quiet "$@"
mv $dir/new $dir/run
# A start that blocks can deadlock with cloud-init's own unit.
systemctl restart --no-block "$@"
