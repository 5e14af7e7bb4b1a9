terraform {
  required_providers {
    hcloud = { source = "hetznercloud/hcloud", version = ">= 1.45" }
  }
}

variable "operator_cidr" {
  description = "Where Terraform runs, such as 203.0.113.7/32."
}

variable "server_type" {
  description = "An x86 type that the location offers."
}

variable "image" {
  description = "A new one replaces every server, and etcd moves over."
  default     = "debian-12"
}

variable "nodes" {
  type    = set(string)
  default = ["e1", "e2", "e3"]
}

resource "hcloud_network" "etcd" {
  name     = "etcd"
  ip_range = "10.0.0.0/16"
}

resource "hcloud_network_subnet" "etcd" {
  network_id   = hcloud_network.etcd.id
  type         = "cloud"
  network_zone = "eu-central"
  ip_range     = "10.0.1.0/24"
}

# It filters the public interface. etcd listens on the private one alone.
resource "hcloud_firewall" "etcd" {
  name = "etcd"
  rule {
    description = "Muster agent"
    direction   = "in"
    protocol    = "tcp"
    port        = "7423"
    source_ips  = [var.operator_cidr]
  }
}

module "user_data" {
  source = "../../terraform/user-data"
  plan   = "${path.module}/muster.yaml"
  nodes  = { for name in var.nodes : name => "server" }

  # Debian's own etcd service would hold the ports.
  cloud_config = yamlencode({
    bootcmd  = ["systemctl mask etcd.service"]
    packages = ["etcd-server", "etcd-client"]
  })
}

# A server and its successor exist together, so they need different names, and addresses that Hetzner chooses.
resource "terraform_data" "build" {
  for_each         = var.nodes
  triggers_replace = [var.image]
}

resource "hcloud_server" "node" {
  for_each     = var.nodes
  name         = "${each.key}-${substr(terraform_data.build[each.key].id, 0, 8)}"
  image        = var.image
  server_type  = var.server_type
  location     = "fsn1"
  firewall_ids = [hcloud_firewall.etcd.id]

  # Without this, `terraform destroy` gives the server no shutdown.
  shutdown_before_deletion = true

  user_data = module.user_data.nodes[each.key]

  network {
    network_id = hcloud_network_subnet.etcd.network_id
    alias_ips  = []
  }

  # An old server runs until its successor is a member, and leaves in between.
  lifecycle {
    create_before_destroy = true
    ignore_changes        = [user_data] # or `muster rotate-key` would replace every server
    replace_triggered_by  = [terraform_data.build[each.key]]
  }
}

module "cluster" {
  source = "../../terraform/cluster"
  plan   = "${path.module}/muster.yaml"
  nodes = {
    for name in var.nodes : name => {
      role    = "server"
      address = one(hcloud_server.node[name].network).ip
      connect = hcloud_server.node[name].ipv4_address
      id      = hcloud_server.node[name].id
    }
  }
}
