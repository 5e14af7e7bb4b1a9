variable "plan" {
  description = "The path of the plan."
  type        = string
}

variable "cluster" {
  description = "The cluster's name, in the place of the plan's. Give the cluster module the same."
  type        = string
  default     = ""
}

variable "nodes" {
  description = "Each node's role, by name."
  type        = map(string)
  default     = {}
}

variable "groups" {
  description = "Roles to make a group token for, as an autoscaling group needs."
  type        = list(string)
  default     = []
}

variable "agent_url" {
  description = "The agent's tarball or .deb. Leave it out if the plan has user_data: 2, with which the coordinator delivers it, or if the image has it."
  type        = string
  default     = ""
}

variable "agent_sha256" {
  description = "That file's checksum."
  type        = string
  default     = ""
}

variable "cloud_config" {
  description = "The text of your own cloud-config, script or MIME archive, to run beside Muster's. Its line ends count, so a checkout with CRLF gives other user data."
  type        = string
  default     = ""
}

variable "coordinators" {
  description = "Addresses of `muster serve` for the agent to dial."
  type        = list(string)
  default     = []
}

variable "listen" {
  description = "Where the agent listens. Default: :7423, or nowhere with coordinators."
  type        = string
  default     = ""
}

variable "token_name" {
  description = "What `muster revoke` knows the tokens by."
  type        = string
  default     = "default"
}

variable "expires" {
  description = "A date after which the tokens enrol nobody."
  type        = string
  default     = ""
}

variable "format" {
  description = "cloud-config, mime, ignition, shell or agent-config."
  type        = string
  default     = "cloud-config"
}

variable "key_file" {
  description = "The path of the key. Default: MUSTER_KEY, or muster.key beside the plan."
  type        = string
  default     = ""
}

variable "muster" {
  description = "The muster program."
  type        = string
  default     = "muster"
}
