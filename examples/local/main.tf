# Forms a cluster of agents that already run on this machine. See README.md.

variable "muster" {
  default = "muster"
}

variable "nodes" {
  type = map(map(string))
  default = {
    s1 = { role = "server", address = "127.0.0.11" }
    w1 = { role = "worker", address = "127.0.0.12" }
  }
}

module "up" {
  source   = "../../terraform/cluster/up"
  muster   = var.muster
  plan     = "${path.module}/muster.yaml"
  nodes    = var.nodes
  settings = { timeout = "2m" }
}
