# The one `muster up`. It needs no provider, so it can also be used alone; the inputs are those of the parent module.

terraform {
  required_version = ">= 1.4"
}

variable "plan" {
  type = string
}

variable "nodes" {
  type = map(map(string))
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

locals {
  list = jsonencode(var.nodes)

  # Linux limits one variable to 128 KiB, so a long list goes on in MUSTER_NODES_2 and so on.
  nodes = {
    for index, start in range(0, length(local.list), 30000) :
    (index == 0 ? "MUSTER_NODES" : "MUSTER_NODES_${index + 1}") => substr(local.list, start, 30000)
  }

  settings = { for name, value in var.settings : "MUSTER_${upper(name)}" => value if value != "" }

  # An inherited MUSTER_KEY would win over the file, which the user data was made with.
  key = lookup(var.settings, "key_file", "") == "" ? {} : { MUSTER_KEY = "" }
}

resource "terraform_data" "up" {
  triggers_replace = [sha256(local.list), filesha256(var.plan), var.triggers]

  # Terraform cancels with SIGKILL to its direct child, which `exec` makes muster itself.
  provisioner "local-exec" {
    command     = "exec \"$MUSTER\" up --prune --timeout \"$${MUSTER_TIMEOUT:-15m}\" --reinit=\"$MUSTER_REINIT\""
    environment = merge({ MUSTER_REINIT = "false" }, local.nodes, local.settings, local.key, { MUSTER = var.muster, MUSTER_PLAN = var.plan })
  }
}

output "id" {
  value = terraform_data.up.id
}
