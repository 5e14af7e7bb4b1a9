# shellcheck shell=sh
# shellcheck disable=SC2034,SC2154 # keep.sh uses and sets these.
# --- A service as a systemd unit

SERVICE_HOME=/var/lib/muster-services/$NAME
DEFINITION=/etc/systemd/system/$NAME.service
USUAL_FOLDER=/

running() { systemctl is-active --quiet "$NAME.service"; }
enabled() { systemctl is-enabled --quiet "$NAME.service" 2>/dev/null; }
# It is not running, and nothing is about to start it.
stopped() { case $(systemctl is-active "$NAME.service") in inactive | failed | unknown) ;; *) return 1 ;; esac }
pid() { systemctl show --value --property MainPID "$NAME.service"; }
note_process() { :; }

start_at_boot() { systemctl enable --quiet "$NAME.service"; }
start() { systemctl enable --quiet --now "$NAME.service"; }
restart() { start_at_boot && systemctl restart "$NAME.service"; }

# At shutdown systemd waits for the leave hooks before it stops the unit, so a hook must not wait for that.
stop() {
  systemctl disable --quiet --no-reload "$NAME.service" 2>/dev/null || :
  if [ "${MUSTER_REASON:-}" = shutdown ] || [ "${1:-}" = --no-wait ]; then set -- --no-block; else set --; fi
  systemctl stop "$@" "$NAME.service" 2>/dev/null || :
  [ $# != 0 ] || stopped || fail "$NAME does not stop"
}

log() {
  journalctl --sync 2>/dev/null || :
  journalctl --no-pager --quiet --output cat --lines "${1:-20}" "_SYSTEMD_UNIT=$NAME.service"
}

make_home() {
  [ -d /run/systemd/system ] || fail "this machine does not run systemd"
  mkdir -p "$SERVICE_HOME" /etc/needrestart/conf.d
  # It would restart the daemon on every node at about the same time, after an upgrade of a library.
  # shellcheck disable=SC2016 # This is Perl.
  printf '$nrconf{override_rc}{qr(^\\Q%s.service\\E$)} = 0;\n' "$NAME" >"/etc/needrestart/conf.d/muster-service-$NAME.conf"
}

# A path, and an argument, as a unit file reads them.
unit_path() { quoted "$1" | sed 's/%/%%/g'; }
unit_word() { printf '%s.' "$1" | sed -z 's/\.$//; s/[\\"]/\\&/g; s/[%$]/&&/g; s/\n/\\n/g; s/\r/\\r/g; s/.*/ "&"/' | grep . || printf ' ""'; }

# What it may still do: use the network, bind a low port, and write where the step says.
hardening() {
  cat <<UNIT
NoNewPrivileges=yes
AmbientCapabilities=CAP_NET_BIND_SERVICE
CapabilityBoundingSet=CAP_NET_BIND_SERVICE
PrivateDevices=yes
ProtectControlGroups=yes
ProtectKernelModules=yes
ProtectKernelTunables=yes
RestrictNamespaces=yes
RestrictSUIDSGID=yes
LockPersonality=yes
UNIT
  [ -n "$writes" ] || { echo ProtectSystem=full; return; }
  printf '%s\n' ProtectSystem=strict ProtectHome=read-only
  # It gets a /tmp of its own, unless its files are in the machine's.
  if printf '%s\n' "$program" "$watched" "$writes" | grep -qE '^(/var)?/tmp/'; then echo ReadWritePaths=/tmp; else echo PrivateTmp=yes; fi
  lines "$writes" | while IFS= read -r path; do printf 'ReadWritePaths=%s\n' "$(unit_path "$path")"; done
}

write_definition() {
  keep_file "$DEFINITION" 644 <<UNIT
# Written by Muster from a \`service\` step. Put settings of your own in a drop-in.
[Unit]
Description=$NAME
Wants=network-online.target
After=network-online.target
# The node's address may come up late, and its peers much later.
StartLimitIntervalSec=0
[Service]
ExecStartPre=-+/bin/sh -c 'sh $SERVICE_HOME/digests >$STARTED'
ExecStart=$(unit_path "$program")$(for argument; do unit_word "$argument" | tr -d '\n'; done)
EnvironmentFile=$SERVICE_HOME/env
UnsetEnvironment=$(for proxy in $PROXIES; do case " $variables " in *" $proxy "*) ;; *) printf '%s ' "$proxy" ;; esac done)
WorkingDirectory=$(printf %s "$folder" | sed 's/%/%%/g')
Restart=on-failure
RestartSec=2
LimitNOFILE=65536
$([ -z "$user" ] || { echo "User=$user"; hardening; }; lines "$unit_lines" | sed 's/%/%%/g; s/\\$/& /')
[Install]
WantedBy=multi-user.target
UNIT
  [ ! -e "$SERVICE_HOME/changed" ] || systemctl daemon-reload
  set --
  while IFS= read -r path; do [ -z "$path" ] || set -- "$@" "$path"; done <<FOLDERS
$writes
FOLDERS
  keep_to_disks "$NAME" "$@"
}
