terraform {
  required_providers {
    aws = { source = "hashicorp/aws", version = ">= 5.0" }
  }
}

variable "vpc_id" {}

variable "subnet_ids" {
  type = list(string)
}

variable "ami" {
  description = "A Debian or Ubuntu image with cloud-init."
}

variable "coordinators" {
  description = "The machines that run `muster serve`."
  type        = list(string)
}

variable "coordinator_security_group" {}

locals {
  sizes = { manager = { min = 3, max = 3 }, worker = { min = 2, max = 50 } }
}

# Agents dial out, so nodes open no port for Muster.
resource "aws_security_group" "nodes" {
  name_prefix = "swarm-"
  vpc_id      = var.vpc_id

  ingress {
    description = "Swarm"
    protocol    = "-1"
    from_port   = 0
    to_port     = 0
    self        = true
  }

  egress {
    protocol    = "-1"
    from_port   = 0
    to_port     = 0
    cidr_blocks = ["0.0.0.0/0"]
  }
}

resource "aws_vpc_security_group_ingress_rule" "serve" {
  security_group_id            = var.coordinator_security_group
  referenced_security_group_id = aws_security_group.nodes.id
  ip_protocol                  = "tcp"
  from_port                    = 7424
  to_port                      = 7424
}

module "user_data" {
  source       = "../../terraform/user-data"
  plan         = "${path.module}/muster.yaml"
  groups       = keys(local.sizes)
  coordinators = var.coordinators
  cloud_config = yamlencode({ packages = ["docker.io"] })
}

resource "aws_launch_template" "node" {
  for_each               = local.sizes
  name_prefix            = "swarm-${each.key}-"
  image_id               = var.ami
  instance_type          = "t3.small"
  vpc_security_group_ids = [aws_security_group.nodes.id]
  user_data              = base64encode(module.user_data.groups[each.key])

  # One hop keeps the group token from containers on a bridge network.
  metadata_options {
    http_tokens                 = "required"
    http_put_response_hop_limit = 1
  }
}

resource "aws_autoscaling_group" "node" {
  for_each            = local.sizes
  name_prefix         = "swarm-${each.key}-"
  min_size            = each.value.min
  max_size            = each.value.max
  vpc_zone_identifier = var.subnet_ids

  launch_template {
    id      = aws_launch_template.node[each.key].id
    version = "$Latest"
  }

  # The rule is destroyed after the nodes, which report their leave through it.
  depends_on = [aws_vpc_security_group_ingress_rule.serve]
}
