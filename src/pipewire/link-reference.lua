-- Links the loudspeaker to the echo canceller of 60-mpfkf-echo-cancel.conf only while someone
-- records from it. PipeWire runs all that is linked together, so with a lasting link any playback
-- would open the microphone. It runs in wpexec, of WirePlumber 0.4 or 0.5.

local SOURCE = "mpfkf_echo_cancel"
local REFERENCE = "mpfkf_echo_cancel_reference"

-- These two are global, so that they outlive the script's last line.
graph = ObjectManager {
  Interest { type = "node" },
  Interest { type = "port" },
  Interest { type = "link" },
}
defaults = ObjectManager {
  Interest { type = "metadata", Constraint { "metadata.name", "=", "default" } },
}
-- By the ids of their two ports.
local links = {}

local function node_named(name)
  return name and graph:lookup { type = "node", Constraint { "node.name", "=", name } }
end

local function id_of(object)
  return tostring(object["bound-id"])
end

local function ports_of(node, direction)
  local ports = {}
  for port in graph:iterate {
    type = "port",
    Constraint { "node.id", "=", id_of(node) },
    Constraint { "port.direction", "=", direction },
  } do
    table.insert(ports, port)
  end
  table.sort(ports, function(a, b) return a["bound-id"] < b["bound-id"] end)
  return ports
end

local function default_sink_name()
  local metadata = defaults:lookup { type = "metadata" }
  local value = metadata and metadata:find(0, "default.audio.sink")
  return value and Json.Raw(value):parse().name
end

local function is_recorded(source)
  return graph:lookup { type = "link", Constraint { "link.output.node", "=", id_of(source) } }
end

-- Each of the loudspeaker's channels goes to the port of its own name, or is mixed into the first.
local function wanted_links()
  local wanted = {}
  local source, reference = node_named(SOURCE), node_named(REFERENCE)
  if not (source and reference and is_recorded(source)) then
    return wanted
  end
  local sink = node_named(reference.properties["target.object"]) or node_named(default_sink_name())
  local inputs = ports_of(reference, "in")
  for _, output in ipairs(sink and inputs[1] and ports_of(sink, "out") or {}) do
    local input = inputs[1]
    for _, each in ipairs(inputs) do
      if each.properties["audio.channel"] == output.properties["audio.channel"] then
        input = each
      end
    end
    wanted[id_of(output) .. " " .. id_of(input)] = {
      ["link.output.node"] = id_of(sink),
      ["link.output.port"] = id_of(output),
      ["link.input.node"] = id_of(reference),
      ["link.input.port"] = id_of(input),
    }
  end
  return wanted
end

local function update()
  local wanted = wanted_links()
  for ports, link in pairs(links) do
    if not wanted[ports] then
      links[ports] = nil
      link:request_destroy()
    end
  end
  for ports, properties in pairs(wanted) do
    if not links[ports] then
      links[ports] = Link("link-factory", properties)
      links[ports]:activate(Feature.Proxy.BOUND)
    end
  end
end

graph:connect("objects-changed", update)
graph:activate()
defaults:connect("object-added", function(_, metadata)
  metadata:connect("changed", update)
  update()
end)
defaults:activate()
