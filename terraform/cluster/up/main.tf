# The one `muster up`. It needs no provider, so it can also be used alone; the inputs are those of the parent module.

terraform {
  required_version = ">= 1.4"
}

variable "plan" {
  type = string
}

variable "nodes" {
  type = any
}

variable "vars" {
  type    = map(string)
  default = {}
}

variable "cluster" {
  type    = string
  default = ""
}

variable "settings" {
  type    = map(string)
  default = {}
}

variable "triggers" {
  type    = any
  default = null
}

variable "muster" {
  type    = string
  default = "muster"
}

# From the parent module: the clusters that the state had when this one was planned.
variable "others" {
  type    = string
  default = ""
}

locals {
  list = jsonencode(var.nodes)

  # Linux limits one variable to 128 KiB, so a long list goes on in MUSTER_NODES_2 and so on.
  nodes = {
    for index, start in range(0, length(local.list), 30000) :
    (index == 0 ? "MUSTER_NODES" : "MUSTER_NODES_${index + 1}") => substr(local.list, start, 30000)
  }

  state = terraform_data.state[0]

  settings = merge({ for name, value in var.settings : "MUSTER_${upper(name)}" => value if value != "" }, {
    MUSTER_VARS               = jsonencode(var.vars)
    MUSTER_CLUSTER_NAME       = var.cluster
    MUSTER_WORKSPACE          = terraform.workspace
    MUSTER_STATE_ID           = local.state.id
    MUSTER_STATE_INHERITED    = local.state.input == null ? local.state.triggers_replace[0] : ""
    MUSTER_STATE_LIST_CHANGED = local.state.triggers_replace[0] != sha256(local.list)
    MUSTER_STATE_OTHERS       = terraform_data.others.output
    MUSTER_STATE_LOOK         = terraform_data.look.id
  })

  # An inherited MUSTER_KEY would win over the file, which the user data was made with.
  key = lookup(var.settings, "key_file", "") == "" ? {} : { MUSTER_KEY = "" }
}

# Its id names this state to Muster, from the first apply until destroy. Replacing it starts a new cluster on any new machines.
resource "terraform_data" "state" {
  count            = 1
  input            = local.list
  triggers_replace = [sha256(local.list)]

  lifecycle {
    ignore_changes = all
  }
}

# What the state had before this module's first apply, kept for as many tries as that takes.
resource "terraform_data" "others" {
  input = var.others

  lifecycle {
    ignore_changes = all
  }
}

# The same for a module that is used alone, or has `depends_on`. It runs as early in the apply as it may.
resource "terraform_data" "look" {
  provisioner "local-exec" {
    command     = "exec \"$MUSTER\" module-hook look ${self.id}"
    on_failure  = continue
    environment = { MUSTER = var.muster, MUSTER_PLAN = var.plan, MUSTER_CLUSTER_NAME = var.cluster, MUSTER_WORKSPACE = terraform.workspace }
  }
}

# Tells the store that its cluster was destroyed on purpose, so that the next state may form another. It calls no node.
resource "terraform_data" "destroyed" {
  triggers_replace = local.state.id
  input = merge(local.key, { for name in ["key_file", "store", "server"] : "MUSTER_${upper(name)}" => var.settings[name] if lookup(var.settings, name, "") != "" }, {
    MUSTER = var.muster, MUSTER_PLAN = var.plan, MUSTER_CLUSTER_NAME = var.cluster, MUSTER_WORKSPACE = terraform.workspace
  })

  provisioner "local-exec" {
    when        = destroy
    command     = "exec \"$MUSTER\" module-hook destroyed ${self.triggers_replace}"
    on_failure  = continue
    environment = self.input
  }
}

# A state of the first release is known by this resource, which has no input there.
moved {
  from = terraform_data.up
  to   = terraform_data.state[0]
}

resource "terraform_data" "up" {
  count            = 1
  triggers_replace = [sha256(local.list), filesha256(var.plan), var.vars, var.cluster, local.state.id, local.files, var.triggers, local.renewal]

  # Terraform cancels with SIGKILL to its direct child, which `exec` makes muster itself.
  provisioner "local-exec" {
    command     = "exec \"$MUSTER\" up --prune --timeout \"$${MUSTER_TIMEOUT:-15m}\" --reinit=\"$MUSTER_REINIT\" --skip-drain=\"$${MUSTER_SKIP_DRAIN:-false}\""
    environment = merge({ MUSTER_REINIT = "false" }, local.nodes, local.settings, local.key, { MUSTER = var.muster, MUSTER_PLAN = var.plan })
  }
}

# Until `up` has succeeded, the state holds the list before this one. `muster` reads it there, to find members that its store does not know.
resource "terraform_data" "applied" {
  input      = { muster_state = local.state.id, nodes = local.list, plan = var.plan, cluster = var.cluster }
  depends_on = [terraform_data.up]
}

output "id" {
  value      = terraform_data.up[0].id
  depends_on = [terraform_data.applied]
}

output "state_id" {
  value = local.state.id
}
