-- Sends one kind of request, about another user each time. iamd_bench/wrk.py gives the arguments.

-- A prime, so the walk meets every user before it repeats one, and in a scattered order.
local STRIDE = 611953

local pieces, slots = {}, {}
local first, count, position, serial
local token_prefix, listed_tokens, callers

-- Splits the request at each <number>, <serial>, <token> and <caller>.
local function parse(template)
  local rest = 1
  for from, name, after in template:gmatch("()<(%l+)>()") do
    pieces[#pieces + 1] = template:sub(rest, from - 1)
    pieces[#pieces + 1] = ""
    slots[#slots + 1] = { index = #pieces, name = name }
    rest = after
  end
  pieces[#pieces + 1] = template:sub(rest)
end

-- wrk itself counts only statuses from 400 up. Seeing each reply costs it time that the server
-- would lack, so this is for the warm-up.
local function refuse_all_but_2xx(status, _, body)
  if status < 200 or status > 299 then
    io.stderr:write(("status %d: %s\n"):format(status, body:sub(1, 500)))
    os.exit(1)
  end
end

function init(args)
  parse(args[1])
  first, count, position = tonumber(args[2]), tonumber(args[3]), tonumber(args[4])
  serial = tonumber(args[5])
  token_prefix = args[6]
  if args[7] ~= "" then
    listed_tokens = {}
    for token in io.lines(args[7]) do
      listed_tokens[#listed_tokens + 1] = token
    end
  end
  if args[8] == "strict" then
    response = refuse_all_but_2xx
  end
  callers = tonumber(args[9])
end

function request()
  position = (position + STRIDE) % count
  serial = serial + 1
  for _, slot in ipairs(slots) do
    if slot.name == "number" then
      pieces[slot.index] = first + position
    elseif slot.name == "serial" then
      pieces[slot.index] = ("%.0f"):format(serial)
    elseif slot.name == "caller" then
      pieces[slot.index] = token_prefix .. (first + serial % callers)
    elseif listed_tokens then
      pieces[slot.index] = listed_tokens[position + 1]
    else
      pieces[slot.index] = token_prefix .. (first + position)
    end
  end
  return table.concat(pieces)
end

function done(summary, latency)
  local errors = summary.errors
  local broken = errors.connect + errors.read + errors.write + errors.timeout
  io.write(('{"replies": %d, "microseconds": %d, "p99": %d, "refused": %d, "broken": %d}\n'):format(
    summary.requests, summary.duration, latency:percentile(99), errors.status, broken))
end
