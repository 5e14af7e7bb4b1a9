cluster: swarm-aws
user_data: 2
recipe: swarm
