cluster: swarm-aws
recipe: swarm
