# Brings a cluster to its plan whenever the nodes, the plan or the files that it sends change.

terraform {
  required_version = ">= 1.4"
  required_providers {
    external = { source = "hashicorp/external", version = ">= 2.3" }
  }
}

data "external" "digest" {
  program = [var.muster, "external"]
  query = {
    command = "digest"
    plan    = var.plan
  }
}

module "up" {
  source   = "./up"
  plan     = var.plan
  nodes    = var.nodes
  settings = var.settings
  muster   = var.muster
  triggers = [data.external.digest.result.digest, var.triggers]
}

data "external" "outputs" {
  program = [var.muster, "external"]
  query = {
    command  = "output"
    plan     = var.plan
    nodes    = jsonencode(var.nodes)
    key_file = var.settings.key_file
    store    = var.settings.store
    server   = var.settings.server
    # A query is kept in the state, so a login in the proxy's URL stays out of it.
    proxy = replace(var.settings.proxy, "///.*@/", "//")
  }
  depends_on = [module.up]
}

output "outputs" {
  description = "The public outputs of steps, by names such as init.swarm and node.m1.id."
  value       = data.external.outputs.result
}

output "id" {
  description = "Changes with each run, and is known once the cluster is ready."
  value       = module.up.id
}
