# Brings a cluster to its plan whenever the nodes, the vars, the plan or the files that it reads change.

terraform {
  required_version = ">= 1.4"
  required_providers {
    external = { source = "hashicorp/external", version = ">= 2.3" }
  }
}

locals {
  # A var may choose a file.
  nodes_with_vars = jsonencode({
    for name, node in var.nodes : name => { role = try(node.role, null), vars = node.vars } if contains(keys(node), "vars")
  })
}

data "external" "digest" {
  program = [var.muster, "external"]
  query = {
    command  = "digest"
    plan     = var.plan
    cluster  = var.cluster
    vars     = jsonencode(var.vars)
    nodes    = local.nodes_with_vars
    key_file = var.settings.key_file
  }
}

# Read at plan time, while the state still has a module that was renamed with no `moved` block.
data "external" "others" {
  program = [var.muster, "external"]
  query = {
    command   = "others"
    plan      = var.plan
    cluster   = var.cluster
    workspace = terraform.workspace
  }
}

module "up" {
  source   = "./up"
  plan     = var.plan
  nodes    = var.nodes
  vars     = var.vars
  cluster  = var.cluster
  settings = var.settings
  muster   = var.muster
  others   = data.external.others.result.others
  triggers = [data.external.digest.result.digest, var.triggers]
}

data "external" "outputs" {
  program = [var.muster, "external"]
  query = {
    command      = "output"
    plan         = var.plan
    cluster      = var.cluster
    nodes        = jsonencode(var.nodes)
    key_file     = var.settings.key_file
    store        = var.settings.store
    server       = var.settings.server
    workspace    = terraform.workspace
    state_id     = module.up.state_id
    if_unreached = "say"
    # A query is kept in the state, so a login in the proxy's URL stays out of it.
    proxy = replace(var.settings.proxy, "///.*@/", "//")
  }
  depends_on = [module.up]
}

# What the last run left, for a refresh that has no store and cannot reach the nodes.
resource "terraform_data" "outputs" {
  input            = data.external.outputs.result
  triggers_replace = module.up.id

  lifecycle {
    ignore_changes = [input]
  }
}

output "outputs" {
  description = "The public outputs of steps, by names such as init.swarm and node.m1.id."
  value       = contains(keys(data.external.outputs.result), "unreached") ? tomap(terraform_data.outputs.output) : data.external.outputs.result

  precondition {
    condition     = !contains(keys(data.external.outputs.result), "unreached") || !contains(keys(terraform_data.outputs.output), "unreached")
    error_message = "The cluster's outputs have yet to be read: the store does not have them, and a node is out of reach. See `muster status`."
  }
}

output "id" {
  description = "Changes with each run, and is known once the cluster is ready."
  value       = module.up.id
}
