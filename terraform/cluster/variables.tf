variable "plan" {
  description = "The path of the plan."
  type        = string
}

variable "nodes" {
  description = "The node list: by name, an object with role, and any of address, connect, id and vars."
  type        = any
}

variable "vars" {
  description = "Values for the plan's vars, in the place of its own."
  type        = map(string)
  default     = {}
}

variable "cluster" {
  description = "The cluster's name, in the place of the plan's. Give the user-data module the same."
  type        = string
  default     = ""
}

variable "settings" {
  description = "Options of `muster up`. What is left out comes from the MUSTER_ variables, or takes its default."
  type = object({
    key_file   = optional(string, "")
    store      = optional(string, "")
    server     = optional(string, "")
    proxy      = optional(string, "")
    timeout    = optional(string, "")
    reinit     = optional(bool, false)
    skip_drain = optional(bool, false)
  })
  default = {}
}

variable "triggers" {
  description = "Any other values whose change should run `muster up`, such as a secret's version."
  type        = any
  default     = null
}

variable "muster" {
  description = "The muster program."
  type        = string
  default     = "muster"
}
