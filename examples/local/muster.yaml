cluster: local
leader: server
roles:
  server: {parallel: 1}
  worker: {}

init:
  - run: od -An -N16 -tx1 /dev/urandom | tr -d ' '
    output: token

join:
  - run: echo "joining $SERVER with $TOKEN"
    env:
      SERVER: ${via.address}
      TOKEN: ${init.token}

evict:
  - run: echo "forgetting $MUSTER_PEER_NODE"
