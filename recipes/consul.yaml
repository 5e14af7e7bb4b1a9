# Consul: servers and clients, with a generated gossip key.
#
# Needs consul on each node, IP addresses in the node list, and between the nodes 8300/tcp and 8301/tcp+udp.
# TLS and ACLs are off: keep it on a private network, or copy this recipe and add them.
cluster: consul
leader: server

vars:
  consul: consul
  datacenter: dc1
  # Each node keeps its data and settings in a folder of its name under this one.
  data_dir: /var/lib/muster-consul
  # Where the HTTP API and DNS listen: an address, or `node` for the node's own.
  client_addr: 127.0.0.1
  # systemd installs muster-consul.service; process starts consul in the background.
  start: systemd

x-env: &env
  CONSUL: ${var.consul}
  DATACENTER: ${var.datacenter}
  DIR: ${var.data_dir}/${node.name}
  CLIENT: ${var.client_addr}
  START: ${var.start}

roles:
  # No `parallel`: there is no leader, and so nobody is ready, until the servers have met.
  server:
    leave_needs: [muster-consul.service]
    evict:
      - &force-leave
        name: force-leave
        env: *env
        run: |
          . "$DIR/helpers.sh"
          members=$(ctl members)
          if echo "$members" | awk -v gone="$MUSTER_PEER_NODE" '$1 == gone { found = 1 } END { exit !found }'; then
            ctl force-leave -prune "$MUSTER_PEER_NODE"
          fi
        retry: 2m
      # With no leader nothing can be removed, and the returning server may be what restores the quorum.
      - name: remove peer
        env: *env
        run: |
          . "$DIR/helpers.sh"
          peer=$(at "$MUSTER_PEER_ADDRESS" 8300)
          if ctl operator raft list-peers | grep -qF " $peer "; then
            ctl operator raft remove-peer -address "$peer"
          fi
        retry: 2m
  client:
    leave_needs: [muster-consul.service]

setup:
  - name: check
    env: *env
    run: |
      command -v "$CONSUL" >/dev/null ||
        { echo "install consul in the image or with cloud-init, or set the var that names it" >&2; exit 1; }
      case $START in systemd | process) ;; *) echo "the var start is systemd or process" >&2; exit 1 ;; esac
      mkdir -p "$DIR"
      chmod 700 "$DIR"
    retry: 5m
  - name: helpers
    file: ${var.data_dir}/${node.name}/helpers.sh
    content: |
      [ "$CLIENT" != node ] || CLIENT=$MUSTER_ADDRESS
      at() { case $1 in *:*) echo "[$1]:$2" ;; *) echo "$1:$2" ;; esac; }
      ctl() { CONSUL_HTTP_ADDR=$(at "$CLIENT" 8500) "$CONSUL" "$@"; }

      running() {
        if [ "$START" = systemd ]; then systemctl is-active --quiet muster-consul
        else [ -f "$DIR/pid" ] && ps -o args= -p "$(cat "$DIR/pid")" | grep -qF "$DIR/consul.json"; fi
      }

      stop() {
        if [ "$START" = systemd ]; then systemctl disable --quiet muster-consul 2>/dev/null || :; systemctl stop --no-block muster-consul 2>/dev/null || :
        elif running; then kill "$(cat "$DIR/pid")"; fi
      }

      has_key() { printf '%s\n' "$KEY" | grep -qsFf - "$DIR/consul.json"; }

      # start JOIN_ADDRESS. Data of another cluster is set aside, never deleted; data of this one is used again.
      start() {
        stop
        while running; do sleep 0.2; done
        has_key || [ ! -d "$DIR/data" ] || mv "$DIR/data" "$DIR/data.$(date +%s).$$"
        rm -f "$DIR/left"
        server=
        [ "$MUSTER_ROLE" != server ] || server="\"server\": true, \"bootstrap_expect\": $SERVERS,"
        # A joiner that expected one server would elect itself, and form a second cluster.
        [ -z "$server" ] || [ "$SERVERS" != 1 ] || [ "$1" = "$MUSTER_ADDRESS" ] || server='"server": true,'
        cat >"$DIR/consul.json" <<EOF
      {$server "node_name": "$MUSTER_NODE", "datacenter": "$DATACENTER", "data_dir": "$DIR/data",
       "bind_addr": "$MUSTER_ADDRESS", "client_addr": "$CLIENT", "encrypt": "$KEY",
       "retry_join": ["$(at "$1" 8301)"], "retry_interval": "2s", "rejoin_after_leave": true,
       "leave_on_terminate": false, "disable_update_check": true}
      EOF
        if [ "$START" = process ]; then
          setsid "$CONSUL" agent -config-file "$DIR/consul.json" >>"$DIR/consul.log" 2>&1 &
          echo $! >"$DIR/pid"
          return
        fi
        cat >/etc/systemd/system/muster-consul.service <<EOF
      [Unit]
      Description=Consul
      Wants=network-online.target
      After=network-online.target
      [Service]
      ExecStart="$(command -v "$CONSUL")" agent -config-file "$DIR/consul.json"
      Restart=on-failure
      LimitNOFILE=65536
      [Install]
      WantedBy=multi-user.target
      EOF
        systemctl daemon-reload
        systemctl enable --quiet --now muster-consul
      }

init:
  - name: gossip key
    env: *env
    run: '"$CONSUL" keygen'
    output: gossip_key
    retry: 10s
  - name: start
    env: &start
      <<: *env
      KEY: ${init.gossip_key}
      SERVERS: ${role.server.count}
    unless: . "$DIR/helpers.sh"; running && has_key
    run: . "$DIR/helpers.sh"; start "$MUSTER_ADDRESS"

join:
  - name: start
    env:
      <<: *start
      VIA: ${via.address}
    run: . "$DIR/helpers.sh"; start "$VIA"
    retry: 10s

ready:
  - name: leader
    env: *env
    run: |
      . "$DIR/helpers.sh"
      peers=$(ctl operator raft list-peers)
      [ "$MUSTER_ROLE" != server ] ||
        echo "$peers" | awk -v me="$MUSTER_NODE" '$1 == me && $5 == "true" { found = 1 } END { exit !found }'

leave:
  - name: leave
    env: *env
    run: |
      . "$DIR/helpers.sh"
      if [ "$MUSTER_ROLE" = server ]; then
        [ "$MUSTER_REASON" != down ] || exit 0
        peers=$(ctl operator raft list-peers)
        # Of voters that stop together, the first by name stays, so that they never all leave.
        first=$(echo "$peers" | awk '$5 == "true" { print $1 }' | sort | head -n 1)
        [ "$first" != "$MUSTER_NODE" ] || [ "$MUSTER_REASON" = remove ] || exit 0
      fi
      touch "$DIR/left"
      ctl leave
  - name: last voter
    env: *env
    stay_if: '[ ! -e "$DIR/left" ]'
  - name: stop
    env: *env
    run: . "$DIR/helpers.sh"; stop

evict:
  - *force-leave
