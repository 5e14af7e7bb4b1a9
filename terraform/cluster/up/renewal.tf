# A value that changes at every sixth of the shortest certificate's lifetime, so that an apply with nothing else to do
# still renews them. With `triggers`, as from the parent module, that is the caller's job.

locals {
  lifetimes = var.triggers != null ? [] : distinct(flatten([
    for vars in local.var_layers : [
      for text in concat(["$${var.tls_lifetime}"], [for step in local.steps : try(tostring(step.lifetime), "")]) :
      try(tostring(vars[regex("^\\$\\{var\\.(.*)\\}$", text)[0]]), text)
    ]
  ]))

  seconds = [
    for text in local.lifetimes : sum([for part in regexall("([0-9]+)([smhd])", text) : part[0] * { s = 1, m = 60, h = 3600, d = 86400 }[part[1]]])
    if length(regexall("^([0-9]+[smhd])+$", text)) > 0
  ]

  # Terraform has no count of seconds. This one skips a few days at some months' ends, and 1.4 has no plantimestamp.
  now = length(local.seconds) == 0 ? 0 : sum([
    for index, part in regexall("[0-9]+", try(plantimestamp(), timestamp())) : part * [32140800, 2678400, 86400, 3600, 60, 1][index]
  ])

  renewal = length(local.seconds) == 0 ? 0 : floor(local.now * 6 / max(1, min(local.seconds...)))
}
