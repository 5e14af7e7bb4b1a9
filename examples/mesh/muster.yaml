cluster: mesh
roles:
  peer: {leave_on: never}

vars:
  folder: /etc/wireguard
  port: 51820
  # With no, the files are written and the interface is left alone.
  start: yes

env:
  FOLDER: ${var.folder}

configure:
  # The private key is made on the node, and never leaves it.
  - name: key pair
    script: key-pair.sh
    output: key
    public: true
  - name: tunnel address
    run: [echo, "${var.tunnel_ip}"]
    output: tunnel_ip
    public: true
  - name: interface
    file: ${var.folder}/interface.conf
    template: interface.conf
  # It waits until every node has its key, and runs again when a node comes, goes or changes.
  - name: peers
    script: peers.py
    args: ["${node.name}", "${var.port}"]
    stdin: '{"keys": ${role.peer.key}, "tunnel_ips": ${role.peer.tunnel_ip}, "addresses": ${role.peer.address}}'
    triggers: [{path: interface.conf}, "${var.tunnel_ip}"]
    output: digest
    public: true
  - name: apply
    env: {START: "${var.start}"}
    run: |
      [ "$START" = yes ] || exit 0
      wg-quick down "$FOLDER/wg0.conf" 2>/dev/null || :
      wg-quick up "$FOLDER/wg0.conf"
    triggers: ["${node.digest}"]

leave:
  - run: '! ip link show wg0 >/dev/null 2>&1 || wg-quick down "$FOLDER/wg0.conf"'
