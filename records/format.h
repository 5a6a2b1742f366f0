#pragma once

#include <string>
#include <vector>

#include "base/clock.h"
#include "config/config.h"
#include "records/record.h"

namespace mehari::records {

// Turns records into the JSON lines of docs/records.md, and numbers them.
class RecordFormat {
 public:
  static constexpr int version = 1;

  // `run` distinguishes this run of this node from every other; each id starts with it. `config` is
  // generation 0.
  RecordFormat(const config::Config& config, std::uint64_t run);

  // Before the first record that names it, and from any thread. `config` outlives its records.
  void set_generation(config::GenerationId id, const config::Config& config);

  void append_line(std::string& out, const Record& record, const Moment& anchor);

 private:
  std::string_view service_name(const Record& record) const;
  void append_plan_path(std::string& out, const Record& record) const;

  struct Generation {
    const config::Config* config = nullptr;
    std::vector<std::string> service_names;  // escaped
  };

  // The parts that hold the operator's text, escaped once.
  std::string before_serial_;
  std::string after_serial_;
  std::array<Generation, config::max_generations> generations_;

  std::uint64_t serial_ = 0;
};

}  // namespace mehari::records
