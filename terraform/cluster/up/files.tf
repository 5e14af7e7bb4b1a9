# The files that the plan reads, found without running a program. With `triggers`, as from the parent module, that is the caller's job:
# a file that is made during the apply could not be read here.

locals {
  document = try(yamldecode(file(var.plan)), {})
  folder   = dirname(var.plan)

  steps = flatten([
    for layer in concat([local.document], try(values(local.document.roles), [])) : try(values(layer), [])
  ])

  key_file = lookup(var.settings, "key_file", "") == "" ? "${local.folder}/muster.key" : var.settings.key_file

  # The key keeps a guess at a secret from being tested against the state.
  salt = try(filesha256(local.key_file), "")

  paths = var.triggers != null ? [] : distinct(compact(flatten([
    [for step in local.steps : [
      try(tostring(step.script), ""),
      try(tostring(step.source), ""),
      try(tostring(step.template), ""),
      [for trigger in try(flatten([step.triggers]), []) : try(tostring(trigger.path), "")],
    ]],
    # A folder counts whole. A git recipe counts by its commit.
    [for recipe in [try(tostring(local.document.recipe), "")] : startswith(recipe, "git::") ? "muster.lock" : recipe if length(regexall("^\\.|/", recipe)) > 0],
    [for secret in try(values(local.document.secrets), []) : try(tostring(secret.file), "") if local.salt != ""],
  ])))

  var_layers = [
    for node in concat([for role in try(keys(local.document.roles), []) : { role = role }], values(var.nodes)) :
    merge(try(local.document.vars, {}), var.vars, try(local.document.roles[node.role].vars, {}), try(node.vars, {}))
  ]

  # Any other reference stands for every name.
  patterns = distinct(flatten([
    for path in local.paths : [
      for vars in(length(regexall("\\$\\{var\\.", path)) > 0 ? distinct([for layer in local.var_layers : jsonencode(layer)]) : ["{}"]) :
      join("", [
        for piece in regexall("\\$\\{[^}]*\\}|[^$]+|\\$", path) :
        startswith(piece, "$${") ? try(tostring(jsondecode(vars)[regex("^\\$\\{var\\.(.*)\\}$", piece)[0]]), piece == "$${HOME}" ? piece : "*") : piece
      ])
    ]
  ]))

  # fileset takes a folder with no wildcard in it, and a pattern below that.
  searches = [
    for pattern in [for path in local.patterns : try(pathexpand(replace(path, "/^\\$\\{?HOME\\}?//", "~/")), path)] :
    regex("^(?P<base>[^*]*/)(?P<rest>.+?)/*$", startswith(pattern, "/") ? pattern : "${local.folder}/${pattern}")
  ]

  files = sha256(jsonencode([length(local.paths) == 0 ? "" : local.salt, [
    for search in local.searches : {
      for name in try(setunion(fileset(search.base, search.rest), fileset(search.base, "${search.rest}/**")), []) :
      name => try(filesha256("${search.base}${name}"), "")
    }
  ]]))
}
