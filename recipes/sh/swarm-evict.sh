# shellcheck shell=sh
# The id is the node's own word, so it must be one whole id, and a worker's must not be a manager's.
case $ID in *[!0-9a-z]*) echo "what $MUSTER_PEER_NODE gave as its id is not a Swarm id" >&2; exit 1 ;; esac
nodes=$(docker node ls -q)
echo "$nodes" | grep -qxF "$ID" || exit 0
if [ "$(docker node inspect "$ID" --format '{{.Spec.Role}}')" != worker ]; then
  [ "$MUSTER_PEER_ROLE" = manager ] ||
    { echo "$MUSTER_PEER_NODE gave a manager's id as its own; if that is right, run: docker node demote $ID" >&2; exit 1; }
  docker node demote "$ID"
fi
docker node rm --force "$ID" >/dev/null
