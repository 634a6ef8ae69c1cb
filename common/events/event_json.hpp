#pragma once

#include <boost/json/object.hpp>
#include <boost/json/value.hpp>

#include "common/events/event.hpp"

namespace lem::events {

/// For those who link lem_json. docs/events.md lists the fields.
[[nodiscard]] inline boost::json::object to_json(const Event& event, std::string_view stream) {
  boost::json::object made{{"kind", to_string(event.kind)},
                           {"stream", stream},
                           {"channels", boost::json::array(event.channels.begin(), event.channels.end())},
                           {"start_ns", event.start.time_since_epoch().count()},
                           {"end_ns", event.end.time_since_epoch().count()},
                           {"size", event.size},
                           {"unit", event.unit},
                           {"measured_on", event.measured_on}};
  if (event.reached) made["reached"] = *event.reached;
  if (event.hertz) made["hertz"] = *event.hertz;
  made["ongoing"] = event.ongoing;
  made["text"] = describe(event);
  return made;
}

}  // namespace lem::events
