# Each node's user data, before any machine exists. It holds an enrolment token, never the key.

terraform {
  required_version = ">= 1.4"
  required_providers {
    external = { source = "hashicorp/external", version = ">= 2.3" }
  }
}

data "external" "user_data" {
  program = [var.muster, "external"]
  query = {
    command      = "user-data"
    plan         = var.plan
    cluster      = var.cluster
    key_file     = var.key_file
    node_roles   = jsonencode(var.nodes)
    group_roles  = join(",", var.groups)
    listen       = var.listen
    coordinator  = join(",", var.coordinators)
    agent_url    = var.agent_url
    agent_sha256 = var.agent_sha256
    token_name   = var.token_name
    expires      = var.expires
    format       = var.format
    cloud_config = var.cloud_config
  }
}

# Its result is kept in the state, for a cluster module with `depends_on`. That reads the state only once the machines exist,
# by when a module that was renamed with no `moved` block is no longer in it.
data "external" "others" {
  program = [var.muster, "external"]
  query = {
    command   = "others"
    plan      = var.plan
    cluster   = var.cluster
    workspace = terraform.workspace
  }
}

output "nodes" {
  description = "User data by node name."
  value       = { for name in keys(var.nodes) : name => data.external.user_data.result["node/${name}"] }
  sensitive   = true
}

output "groups" {
  description = "User data by role, good for any number of machines."
  value       = { for role in var.groups : role => data.external.user_data.result["group/${role}"] }
  sensitive   = true
}
