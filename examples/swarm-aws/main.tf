terraform {
  required_providers {
    aws = { source = "hashicorp/aws", version = ">= 5.0" }
  }
}

variable "operator_cidr" {
  description = "Where Terraform runs, such as 203.0.113.7/32."
}

variable "nodes" {
  default = { m1 = "manager", m2 = "manager", m3 = "manager", w1 = "worker", w2 = "worker" }
}

variable "ami" {
  description = "A Debian 12 image. A new one replaces every machine, and the swarm moves over."
}

# The rules are inline, so that they outlive the instances and the leave hooks still have a network.
resource "aws_security_group" "swarm" {
  name_prefix = "swarm-"

  ingress {
    description = "Muster agent"
    protocol    = "tcp"
    from_port   = 7423
    to_port     = 7423
    cidr_blocks = [var.operator_cidr]
  }

  dynamic "ingress" {
    for_each = [["tcp", 2377], ["tcp", 7946], ["udp", 7946], ["udp", 4789]]
    content {
      protocol  = ingress.value[0]
      from_port = ingress.value[1]
      to_port   = ingress.value[1]
      self      = true
    }
  }

  egress {
    protocol    = "-1"
    from_port   = 0
    to_port     = 0
    cidr_blocks = ["0.0.0.0/0"]
  }
}

module "user_data" {
  source       = "../../terraform/user-data"
  plan         = "${path.module}/muster.yaml"
  nodes        = var.nodes
  cloud_config = yamlencode({ packages = ["docker.io"] })
}

resource "aws_instance" "node" {
  for_each               = var.nodes
  ami                    = var.ami
  instance_type          = "t3.small"
  vpc_security_group_ids = [aws_security_group.swarm.id]
  user_data              = module.user_data.nodes[each.key]
  tags                   = { Name = each.key }

  # User data holds a token, and one hop keeps it from containers.
  metadata_options {
    http_tokens                 = "required"
    http_put_response_hop_limit = 1
  }

  # An old machine runs until its successor is a member, and leaves in between.
  lifecycle {
    create_before_destroy = true
    ignore_changes        = [user_data] # or `muster rotate-key` would restart every machine at once
  }
}

module "cluster" {
  source = "../../terraform/cluster"
  plan   = "${path.module}/muster.yaml"
  nodes = {
    for name, role in var.nodes : name => {
      role    = role
      address = aws_instance.node[name].private_ip
      connect = aws_instance.node[name].public_ip
      id      = aws_instance.node[name].id
    }
  }
  settings = { timeout = "30m" }
}

output "swarm_id" {
  value = lookup(module.cluster.outputs, "init.swarm", null) # absent after `muster down`
}
