-- Wireshark lets no plug-in add packages to its H.248 dissector. So this runs after it, reads each
-- binary message again, and shows the package items in a tree of their own.
--
-- `packages` is the registry. `types` is the ASN.1 module: a type lists the numbers of its members'
-- types, with 0 for one that has no parts.

local proto = Proto("h248lab", "H.248 package items")
local fields = {
    item = ProtoField.string("h248lab.item", "Item"),
    parameter = ProtoField.string("h248lab.parameter", "Parameter"),
    value = ProtoField.string("h248lab.value", "Value"),
}
proto.fields = fields
local h248 = Field.new("h248")

local MAX_DEPTH = 64
local BOOLEAN, INTEGER, OCTETS, ENUMERATED, UTF8, IA5 = 0x01, 0x02, 0x04, 0x0a, 0x0c, 0x16

-- The types that name an item: its kind, and the field numbers of its name and its values.
local items = {
    PropertyParm = {"property", 0, 1},
    IndAudPropertyParm = {"property", 0},
    StatisticsParameter = {"statistic", 0, 1},
    IndAudStatisticsDescriptor = {"statistic", 0},
    Signal = {"signal", 0},
    IndAudSignal = {"signal", 0},
    RequestedEvent = {"event", 0},
    SecondRequestedEvent = {"event", 0},
    EventSpec = {"event", 0},
    ObservedEvent = {"event", 0},
    IndAudEventsDescriptor = {"event", 1},
    IndAudEventBufferDescriptor = {"event", 0},
}

-- The element at `at` and all its parts, or nil if it is malformed.
local function read(tvb, at, limit, depth)
    if at + 2 > limit or depth > MAX_DEPTH then return nil end
    local tag, length = tvb(at, 1):uint(), tvb(at + 1, 1):uint()
    local element = {tag = tag, number = tag % 32, start = at, from = at + 2}
    local indefinite = length == 0x80
    if length > 0x80 then
        element.from = element.from + length - 0x80
        if element.from > limit then return nil end
        length = 0
        for i = at + 2, element.from - 1 do length = length * 256 + tvb(i, 1):uint() end
    end
    element.stop = indefinite and limit or element.from + length
    if element.stop > limit then return nil end
    if tag % 64 < 32 then return not indefinite and element or nil end

    at = element.from
    while at < element.stop and not (indefinite and tvb(at, 1):uint() == 0) do
        local part = read(tvb, at, element.stop, depth + 1)
        if not part then return nil end
        element[#element + 1] = part
        at = part.stop
    end
    element.stop = indefinite and math.min(at + 2, limit) or at
    return element
end

local function field(element, number)
    for _, part in ipairs(element) do
        if part.number == number then return part end
    end
end

local function contents(tvb, element)
    if element.tag % 64 < 32 then
        return element.stop > element.from and tvb:raw(element.from, element.stop - element.from) or ""
    end
    local segments = {}
    for i, part in ipairs(element) do segments[i] = contents(tvb, part) end
    return table.concat(segments)
end

local function hex(octets)
    return (octets:gsub(".", function(octet) return string.format("%02x", octet:byte()) end))
end

local function child(entry, kind, id)
    return entry and entry[kind] and entry[kind][id]
end

local function name_of(entry, id)
    return entry and entry.name or id == 0xffff and "*" or string.format("x%04x", id)
end

local function id_at(octets, at)
    return octets:byte(at) * 256 + octets:byte(at + 1)
end

local function find_item(kind, octets)
    local package = packages[id_at(octets, 1)]
    local item = child(package, kind, id_at(octets, 3))
    return item, name_of(package, id_at(octets, 1)) .. "/" .. name_of(item, id_at(octets, 3))
end

local function number_text(entry, octets)
    local number = Int64(octets:byte(1) >= 0x80 and -1 or 0)
    for i = 1, #octets do number = number * 256 + octets:byte(i) end
    if entry and entry.type == "fixed" then return tostring(number:tonumber() / 2 ^ 32) end
    local named = child(entry, "value", number:tonumber())
    return named and named.name or tostring(number)
end

local function value_text(entry, octets)
    local tag, length = octets:byte(1, 2)
    local size = length and length > 0x80 and length - 0x80 or 0
    if size > 0 then length = tonumber(hex(octets:sub(3, 2 + size)), 16) end
    local inner = octets:sub(3 + size)
    if length ~= #inner or tag > IA5 then
        return octets:find("^[%g%s]*$") and octets or "'" .. hex(octets) .. "'H"
    elseif tag == BOOLEAN and length == 1 then
        return inner == "\0" and "OFF" or "ON"
    elseif (tag == INTEGER or tag == ENUMERATED) and length >= 1 and length <= 8 then
        return number_text(entry, inner)
    elseif tag == IA5 or tag == UTF8 then
        return inner
    elseif tag == OCTETS and length == 4 and entry and entry.type == "signal-name" then
        return select(2, find_item("signal", inner))
    end
    return tag == OCTETS and hex(inner) or "'" .. hex(octets) .. "'H"
end

local function add(tvb, tree, kind, element, entry, name, values)
    local node = tree:add(fields[kind], tvb(element.start, element.stop - element.start), name)
    for i, part in ipairs(values or {}) do
        local text = value_text(entry, contents(tvb, part))
        node:add(fields.value, tvb(part.start, part.stop - part.start), text)
        node:append_text((i == 1 and " = " or ", ") .. text)
    end
    if entry and entry.provisional then node:append_text(" (provisional ID)") end
    return node
end

-- `owner` is the event or signal that the walk is in: its entry, and the kind of its parameters.
local function walk(tvb, tree, type, element, owner)
    local item = items[type.name]
    local name = field(element, item and item[2] or 0)
    if item and name and #contents(tvb, name) == 4 then
        local entry, text = find_item(item[1], contents(tvb, name))
        tree = add(tvb, tree, "item", element, entry, text, item[3] and field(element, item[3]))
        owner = {entry, type.name == "ObservedEvent" and "observed" or "parameter"}
    elseif (type.name == "EventParameter" or type.name == "SigParameter") and owner and name
        and #contents(tvb, name) == 2 then
        local id = id_at(contents(tvb, name), 1)
        local entry = child(owner[1], owner[2], id)
        add(tvb, tree, "parameter", element, entry, name_of(entry, id), field(element, 1))
    end

    for _, part in ipairs(element) do
        local inner = types[type[type.kind == "list" and 1 or part.number + 1]]
        -- In a list, a CHOICE has no element of its own around the alternative.
        if inner and type.kind == "list" and inner.kind == "choice" then
            inner = types[inner[part.number + 1]]
        end
        if inner then walk(tvb, tree, inner, part, owner) end
    end
end

function proto.dissector(_, _, tree)
    for _, message in ipairs({h248()}) do
        local tvb = message.range:tvb()
        local top = read(tvb, 0, tvb:len(), 0)
        if top then walk(tvb, tree:add(proto, tvb()), types[1], top) end
    end
end

register_postdissector(proto)
