cluster: autoscaling
user_data: 2
recipe: swarm
roles:
  manager: {count: 3, max: 3}
  worker:
    max: 50
    # For a spot instance that vanishes with no shutdown.
    evict_after: 5m
