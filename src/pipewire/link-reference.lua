-- Links the loudspeaker to the echo canceller of 60-mpfkf-echo-cancel.conf only while someone
-- records from it. PipeWire runs all that is linked together, so with a lasting link any playback
-- would open the microphone. It runs in wpexec, of WirePlumber 0.4 or 0.5.

local SOURCE = "mpfkf_echo_cancel"
local REFERENCE = "mpfkf_echo_cancel_reference"
-- A stream that takes no part in the call. WirePlumber links it to the right loudspeaker, and the
-- reference follows. Reading the default ourselves would miss changes: PipeWire does not tell of
-- one that comes while another program connects.
local SCOUT = "mpfkf_echo_cancel_scout"

-- It is global, so that it outlives the script's last line.
graph = ObjectManager {
  Interest { type = "node" },
  Interest { type = "port" },
  Interest { type = "link" },
}
-- By the ids of their two ports.
local links = {}
local scout

local function node_named(name)
  return graph:lookup { type = "node", Constraint { "node.name", "=", name } }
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

-- With `side` "input", the node that feeds the named one, and with "output" a node that it feeds.
local function peer_of(name, side)
  local node = node_named(name)
  local link = node
    and graph:lookup { type = "link", Constraint { "link." .. side .. ".node", "=", id_of(node) } }
  local peer = link and link.properties[side == "input" and "link.output.node" or "link.input.node"]
  return peer and graph:lookup {
    type = "node",
    Constraint { "bound-id", "=", tonumber(peer), type = "gobject" },
  }
end

local function new_scout(reference)
  local node = Node("adapter", {
    ["factory.name"] = "support.null-audio-sink",
    ["media.class"] = "Stream/Input/Audio",
    ["node.name"] = SCOUT,
    ["node.description"] = "Echo canceller's loudspeaker",
    ["node.driver"] = false,
    ["node.autoconnect"] = true,
    ["node.virtual"] = true,
    ["stream.capture.sink"] = true,
    ["target.object"] = reference.properties["target.object"],
    ["audio.position"] = "MONO",
  })
  node:activate(Feature.Proxy.BOUND)
  return node
end

-- Each of the loudspeaker's channels goes to the port of its own name, or is mixed into the first.
local function links_between(sink, reference)
  local wanted = {}
  local inputs = ports_of(reference, "in")
  for _, output in ipairs(inputs[1] and ports_of(sink, "out") or {}) do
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
  local reference = peer_of(SOURCE, "output") and node_named(REFERENCE)
  if reference then
    scout = scout or new_scout(reference)
  elseif scout then
    scout:request_destroy()
    scout = nil
  end
  local sink = reference and peer_of(SCOUT, "input")
  local wanted = sink and links_between(sink, reference) or {}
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
