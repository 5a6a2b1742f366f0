#include "cluster/record_feed.h"

#include <pthread.h>

#include <fstream>

#include "base/bell.h"

namespace mehari::cluster {
namespace {

constexpr std::string_view records_stream = "records";
constexpr std::size_t lines_at_once = 512;

// The first field that is named so, as the record writer spells it.
std::string id_in(std::string_view line) {
  constexpr std::string_view key = R"("id":")";
  const std::size_t at = line.find(key);
  if (at == line.npos) return {};
  line.remove_prefix(at + key.size());
  return std::string(line.substr(0, line.find_first_not_of("0123456789abcdef-")));
}

}  // namespace

RecordFeed::RecordFeed(Nats& nats, Spool spool)
    : nats_(nats), spool_(std::move(spool)), thread_([this](const std::stop_token& stop) {
        pthread_setname_np(pthread_self(), "mehari-stream");
        do {
          send_all([&] { return !stop.stop_requested(); });
        } while (pause(stop, 200ms));
      }) {}

void RecordFeed::stop() {
  thread_ = {};
  send_all([until = Clock::now() + 3s] { return Clock::now() < until; });
}

std::string RecordFeed::fault() const {
  const std::scoped_lock lock(mutex_);
  return fault_;
}

void RecordFeed::send_all(const std::function<bool()>& goes_on) {
  std::string fault;
  try {
    if (!made_) nats_.make_stream(records_stream, {});
    made_ = true;
    std::vector<std::filesystem::path> files = spool_();
    std::ranges::sort(files);
    for (const std::filesystem::path& path : files) {
      if (!send(path, goes_on)) break;
      std::filesystem::remove(path);
    }
  } catch (const std::exception& error) {
    made_ = false;
    fault = error.what();
  }
  const std::scoped_lock lock(mutex_);
  fault_ = fault;
}

bool RecordFeed::send(const std::filesystem::path& path, const std::function<bool()>& goes_on) {
  std::ifstream file(path);
  std::vector<std::string> texts(lines_at_once);
  while (file && goes_on()) {
    std::vector<Nats::Line> lines;
    while (lines.size() < texts.size() && std::getline(file, texts[lines.size()]))
      lines.push_back({id_in(texts[lines.size()]), texts[lines.size()]});
    nats_.append_all(records_stream, "call", lines);
  }
  if (!file && !file.eof()) throw std::runtime_error("cannot read " + path.string());
  return file.eof();
}

}  // namespace mehari::cluster
