-- For wrk: posts the lines of a file in turn, and counts the answers that are not 200 or lack the expected text.
local requests, position, expected, threads = {}, 0, nil, {}
wrong = 0

function setup(thread)
  table.insert(threads, thread)
end

function init(arguments)
  expected = arguments[3]
  local headers = { Authorization = arguments[2], ["Content-Type"] = "application/x-www-form-urlencoded" }
  for body in io.lines(arguments[1]) do
    requests[#requests + 1] = wrk.format("POST", nil, headers, body)
  end
end

function request()
  position = position % #requests + 1
  return requests[position]
end

function response(status, _, body)
  if status ~= 200 or not body:find(expected, 1, true) then wrong = wrong + 1 end
end

function done(summary, latency)
  local errors = summary.errors
  local failed = threads[1]:get("wrong") + errors.connect + errors.read + errors.write + errors.timeout
  io.write(string.format('\n{"count":%d,"rate":%f,"p99":%f,"failed":%d}\n', summary.requests, summary.requests / summary.duration * 1e6, latency:percentile(99) / 1000, failed))
end
