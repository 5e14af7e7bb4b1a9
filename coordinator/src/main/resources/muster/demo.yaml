cluster: demo
leader: server
roles:
  server: {parallel: 1}
  worker: {}

init:
  - name: create
    run: |
      mkdir -p cluster/members cluster/tokens
      touch "cluster/members/$MUSTER_NODE"
      od -An -N4 -tx1 /dev/urandom | tr -d ' '
    output: id
    public: true
admit:
  - name: token
    run: od -An -N16 -tx1 /dev/urandom | tr -d ' ' | tee "cluster/tokens/$MUSTER_PEER_NODE"
    output: token
join:
  - name: join
    run: |
      test "$TOKEN" = "$(cat "cluster/tokens/$MUSTER_NODE")"
      touch "cluster/members/$MUSTER_NODE"
      echo "joined cluster $ID through $VIA with the token $TOKEN"
    env:
      ID: ${init.id}
      VIA: ${via.name}
      TOKEN: ${admit.token}
ready:
  - name: member
    run: test -e "cluster/members/$MUSTER_NODE"
leave:
  - run: echo "handing over my work ($MUSTER_REASON)"
evict:
  - name: forget
    run: |
      rm -f "cluster/members/$MUSTER_PEER_NODE"
      echo "members:" $(ls cluster/members)
