cluster: runners
user_data: 2
leader: control
roles:
  # Some node must outlive the runners to evict them. The machine that runs `muster serve` will do.
  control: {count: 1, leave_on: never}
  runner:
    max: 100
    evict_after: 10m
    leave_needs: [gitlab-runner.service, docker.service]
    setup:
      - run: command -v gitlab-runner && command -v docker
        retry: 10m
    admit:
      # Beside the coordinator, so the API token reaches no node.
      - name: create
        where: coordinator
        env: &api
          URL: ${var.gitlab}
          GROUP: ${var.group_id}
          API_TOKEN: ${secret.api_token}
        run: |
          printf 'PRIVATE-TOKEN: %s\n' "$API_TOKEN" | curl -fsS -H @- "$URL/api/v4/user/runners" \
            -d runner_type=group_type -d "group_id=$GROUP" -d "description=$MUSTER_PEER_NODE"
        outputs: [id, token]
    join:
      - name: register
        env:
          CI_SERVER_URL: ${var.gitlab}
          CI_SERVER_TOKEN: ${admit.token}
        run: gitlab-runner register --non-interactive --executor docker --docker-image debian:stable
    ready:
      - run: gitlab-runner verify
    leave:
      # With its own token, and no coordinator in reach.
      - name: unregister
        env:
          URL: ${var.gitlab}
        stdin: ${admit.token}
        run: curl -fsS -X DELETE "$URL/api/v4/runners" --data-urlencode token@-
        retry: 15s
    evict:
      - name: delete
        where: coordinator
        env:
          <<: *api
          ID: ${admit.id}
        run: |
          status=$(printf 'PRIVATE-TOKEN: %s\n' "$API_TOKEN" |
            curl -sS -o /dev/null -w '%{http_code}' -H @- -X DELETE "$URL/api/v4/runners/$ID")
          [ "$status" = 204 ] || [ "$status" = 404 ]
        retry: 2m

vars:
  gitlab: https://gitlab.example.com
  group_id: 1

secrets:
  api_token: {env: GITLAB_TOKEN}
