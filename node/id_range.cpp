#include "node/id_range.h"

#include "base/random_id.h"
#include "base/small_file.h"
#include "node/storage.h"

namespace mehari::node {
namespace {

constexpr std::string_view quarter_file = "quarter";

std::uint32_t quarter_size(const config::Calls& calls) {
  return (calls.last_transaction_id - calls.first_transaction_id - 3) / 4 + 1;
}

}  // namespace

tcap::IdPlan::Range next_id_range(const config::Config& config) {
  const config::Calls& calls = config.calls;
  if (!config.cluster) return {calls.first_transaction_id, calls.last_transaction_id};
  auto quarter = static_cast<std::uint32_t>(random_id());
  if (const auto directory = checkpoint_directory(config)) {
    const auto last = read_up_to(*directory / quarter_file, 2);
    if (last && !last->empty()) quarter = last->front() - '0' + 1;
  }
  const std::uint32_t first = calls.first_transaction_id + quarter % 4 * quarter_size(calls);
  return {first, first + quarter_size(calls) - 1};
}

void note_id_range(const config::Config& config, std::uint32_t first_id,
                   checkpoint::Folder& folder) {
  const std::uint32_t quarter =
      (first_id - config.calls.first_transaction_id) / quarter_size(config.calls);
  folder.replace(folder.directory() / quarter_file, body_of(std::to_string(quarter) + '\n'));
}

}  // namespace mehari::node
