-- OSRM's car as a van or a truck. `vehicle` is defined before this, and OSRM's profiles are in the working folder.
local car = dofile("car.lua")
local Measure = require("lib/measure")

local function setup()
  local profile = car.setup()
  profile.vehicle_height, profile.vehicle_width = vehicle.height, vehicle.width
  profile.vehicle_length, profile.vehicle_weight = vehicle.length, vehicle.weight
  profile.vehicle_max_speed = vehicle.top_speed
  for position, class in ipairs(vehicle.classes) do
    table.insert(profile.access_tags_hierarchy, position, class)
    table.insert(profile.restrictions, position, class)
  end
  for highway, speed in pairs(profile.speeds.highway) do
    profile.speeds.highway[highway] = vehicle.pace * speed
  end
  profile.speed_reduction = vehicle.pace * profile.speed_reduction
  if vehicle.pace < 1 then profile.turn_penalty = 2 * profile.turn_penalty end
  return profile
end

-- As in "maxweight:conditional=none @ delivery", with no further condition.
local function is_lifted_for_deliveries(way, key)
  local conditional = way:get_value_by_key(key .. ":conditional") or ""
  for _, purpose in ipairs({"delivery", "destination"}) do
    if way:get_value_by_key(key .. ":" .. purpose) == "none" then return true end
    if (conditional .. ";"):find("none%s*@%s*%(?" .. purpose .. "%)?%s*;") then return true end
  end
  return false
end

-- A limit for the vehicle's own class takes the place of the general one.
local function limit(way, name, direction)
  local keys = {}
  for _, class in ipairs(vehicle.classes) do table.insert(keys, name .. ":" .. class .. direction) end
  table.insert(keys, name .. direction)
  for _, key in ipairs(keys) do
    local value = way:get_value_by_key(key)
    if value then return not is_lifted_for_deliveries(way, key) and value or nil end
  end
end

local function value_for_the_vehicle(way, key)
  local name, direction = key:match("^(max%a+)(.*)$")
  if not name then return way:get_value_by_key(key) end
  local value = limit(way, name, direction)
  if name == "maxweightrating" and (Measure.get_max_weight(value) or math.huge) >= vehicle.weight then
    return nil -- so that OSRM looks at maxweight too
  end
  return value
end

local function process_way(profile, way, result, relations)
  local as_it_applies = setmetatable({get_value_by_key = function(_, key) return value_for_the_vehicle(way, key) end}, {
    __index = function(_, method) return function(_, ...) return way[method](way, ...) end end
  })
  return car.process_way(profile, as_it_applies, result, relations)
end

return {setup = setup, process_way = process_way, process_node = car.process_node, process_turn = car.process_turn}
