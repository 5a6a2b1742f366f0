#include "records/format.h"

#include <fmt/compile.h>
#include <nlohmann/json.hpp>

#include "base/json_writer.h"
#include "base/utc_text.h"
#include "records/plan_outline.h"

namespace mehari::records {
namespace {

std::string json_string(const std::string& text) {
  return nlohmann::json(text).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

[[gnu::noinline]] std::string json_name(const SenderName& name) { return json_string(name.text()); }

// The fields of bounded size, built on the stack. One that has no value is null.
class Fields {
 public:
  using Room = std::array<char, 832>;  // they come to less than 790 bytes

  explicit Fields(Room& room)
      : start_(room.data()), json_(JsonWriter<char*>::after_member(start_)) {}

  void number(std::string_view key, std::optional<std::int64_t> value) {
    value ? json_.key(key).number(*value) : null(key);
  }
  void boolean(std::string_view key, bool value) { json_.key(key).boolean(value); }
  void word(std::string_view key, std::string_view value) {
    value.empty() ? null(key) : json_.key(key).word(value);
  }
  void time(std::string_view key, Instant instant, const Moment& anchor) {
    if (instant == never) return null(key);
    json_.key(key).word(UtcText<std::chrono::milliseconds>(anchor.utc_of(instant)).view());
  }

  // A sender's name is anyone's text. Escaped, it takes at most 68 bytes.
  void calling(const Record& record) {
    if (record.sender_name.empty()) return word("calling", record.calling.text());
    json_.key("calling").literal(json_name(record.sender_name));
  }

  // As the two numbers stand in a Diameter Session-Id (RFC 6733 8.8).
  void call_id(std::uint64_t id) {
    json_.key("call_id").literal("\"", static_cast<std::uint32_t>(id >> 32), ";",
                                 static_cast<std::uint32_t>(id), "\"");
  }

  // The last member's key, and whatever follows it.
  void finish(std::string_view key, std::string_view rest) { json_.key(key).literal(rest); }

  std::string_view view() const { return {start_, json_.end()}; }

 private:
  void null(std::string_view key) { json_.key(key).literal("null"); }

  char* start_;
  JsonWriter<char*> json_;
};

}  // namespace

RecordFormat::RecordFormat(const config::Config& config, std::uint64_t run)
    : before_serial_(fmt::format(R"({{"version":{},"id":"{:016x}-)", version, run)),
      after_serial_(fmt::format(R"(","node":{},"service":)", json_string(config.node.name))) {
  set_generation(0, config);
}

void RecordFormat::set_generation(config::GenerationId id, const config::Config& config) {
  generations_[id] = {&config};
  for (const config::Service& service : config.services) {
    generations_[id].service_names.push_back(json_string(service.name));
  }
}

// Flattened so that every key is copied as a constant.
[[gnu::flatten]] void RecordFormat::append_line(std::string& out, const Record& record,
                                                const Moment& anchor) {
  Fields::Room room;
  Fields fields(room);
  fields.number("service_key", record.service_key);
  fields.calling(record);
  fields.word("called", record.called.text());
  fields.word("destination", record.destination.text());
  fields.word("imsi", record.imsi.text());
  fields.word("outcome", to_string(record.outcome));
  fields.number("cause", record.cause);
  fields.time("started_at", record.started_at, anchor);
  fields.time("answered_at", record.answered_at, anchor);
  fields.time("ended_at", record.ended_at, anchor);
  fields.number("duration_ms", record.duration.count());
  fields.boolean("duration_estimated", record.duration_estimated);
  fields.word("kind", to_string(record.kind));
  fields.number("octets", record.octets);
  fields.call_id(record.call_id);
  fields.word("subscriber", record.subscriber.text());
  fields.number("ocs_result", record.ocs_result);
  fields.number("ocs_seconds", record.ocs_seconds);
  fields.word("called_type", record.called.empty() ? "" : to_string(record.called_type));
  fields.word("charge", record.charge ? to_string(*record.charge) : "");
  fields.boolean("supplement", record.part == Part::supplement);
  record.plan_path ? fields.finish("plan", "") : fields.finish("plan", "null}\n");

  if (record.origin == 0) {
    const fmt::format_int serial(++serial_);
    out.append(before_serial_).append(serial.data(), serial.size());
  } else {
    // Whichever node writes it, it has the same id.
    fmt::format_to(std::back_inserter(out), FMT_COMPILE(R"({{"version":{},"id":"{:016x}-{})"),
                   version, record.origin, record.call_id);
  }
  out.append(after_serial_);
  out.append(service_name(record)).append(fields.view());
  if (record.plan_path) append_plan_path(out, record);
}

[[gnu::noinline]] void RecordFormat::append_plan_path(std::string& out,
                                                      const Record& record) const {
  const PlanPath& path = *record.plan_path;
  const PlanOutline& plan = *find_plan(*generations_[record.generation].config, path);
  out.append(R"({"name":)").append(json_string(plan.name)).append(R"(,"steps":[)");
  for (const std::uint8_t step : path.steps) out.append(json_string(plan.steps[step])) += ',';
  out.back() = ']';
  const auto in_ms = [](std::optional<std::uint32_t> count, std::int64_t unit) {
    return count ? std::optional(*count * unit) : std::nullopt;
  };
  Fields::Room room;
  Fields fields(room);
  fields.number("attempts", path.attempts);
  fields.number("ring_ms", in_ms(path.ring_seconds, 1000));
  fields.number("connected_ms", in_ms(path.connected_tenths, 100));
  out.append(fields.view()).append("}}\n");
}

std::string_view RecordFormat::service_name(const Record& record) const {
  const std::vector<std::string>& names = generations_[record.generation].service_names;
  const bool named = record.service && *record.service < names.size();
  return named ? std::string_view(names[*record.service]) : "null";
}

}  // namespace mehari::records
