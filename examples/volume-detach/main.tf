terraform {
  required_providers {
    aws = { source = "hashicorp/aws", version = ">= 5.0" }
  }
}

variable "machines" {
  description = "By name: an instance that booted with Muster's user data, and a volume with a file system labelled data."
  type        = map(object({ instance_id = string, address = string, volume_id = string }))
}

resource "aws_volume_attachment" "data" {
  for_each    = var.machines
  device_name = "/dev/sdf"
  instance_id = each.value.instance_id
  volume_id   = each.value.volume_id

  # Terraform detaches before it destroys the instance. Stopping it first lets systemd stop the service.
  stop_instance_before_detaching = true
}

# The provider never starts an instance that it stopped for a detach, as when a volume_id changes.
resource "aws_ec2_instance_state" "running" {
  for_each    = var.machines
  instance_id = aws_volume_attachment.data[each.key].instance_id
  state       = "running"

  lifecycle {
    replace_triggered_by = [aws_volume_attachment.data[each.key]]
  }
}

module "cluster" {
  source = "../../terraform/cluster"
  plan   = "${path.module}/muster.yaml"
  nodes = {
    for name, instance in aws_ec2_instance_state.running :
    name => { role = "db", address = var.machines[name].address, id = instance.instance_id }
  }
}
