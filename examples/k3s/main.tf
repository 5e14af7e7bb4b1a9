variable "k3s_version" {
  description = "A release, such as v1.31.4+k3s1. A new one upgrades the servers, and then the agents."
}

variable "nodes" {
  description = "By name. Each machine has the user data of terraform/user-data, and create_before_destroy."
  type = map(object({
    role    = string
    address = string
    id      = string
    labels  = optional(map(string), {})
    taints  = optional(list(string), [])
  }))
}

module "cluster" {
  source = "../../terraform/cluster"
  plan   = "${path.module}/muster.yaml"
  vars   = { version = var.k3s_version }

  # Each drain may take five minutes.
  settings = { timeout = "2h" }

  nodes = {
    for name, node in var.nodes : name => {
      role    = node.role
      address = node.address
      id      = node.id
      vars = {
        labels = join(" ", [for key, value in node.labels : "${key}=${value}"])
        taints = join(" ", node.taints)
      }
    }
  }
}
