local called = call.called
local route = call:lookup("ported", called)
if route then call:connect { digits = route .. called:sub(4), nature = "national" } end
