#include "node/http_thread.h"

#include <curl/curl.h>
#include <pthread.h>

#include <unordered_map>
#include <utility>

namespace mehari::node {
namespace {

class Transfer {
 public:
  Transfer(CURLM* multi, const scf::HttpRequest& request) : multi_(multi), ticket_(request.ticket) {
    for (std::string_view rest = request.headers; !rest.empty();
         rest.remove_prefix(rest.find('\n') + 1)) {
      headers_ = curl_slist_append(headers_, std::string(rest.substr(0, rest.find('\n'))).c_str());
    }
    curl_easy_setopt(easy_, CURLOPT_URL, std::string(request.url).c_str());
    curl_easy_setopt(easy_, CURLOPT_PROTOCOLS_STR, "http,https");
    curl_easy_setopt(easy_, CURLOPT_PROXY, "");
    curl_easy_setopt(easy_, CURLOPT_NOSIGNAL, 1L);
    // Otherwise giving up would wait for a name that is still being resolved.
    curl_easy_setopt(easy_, CURLOPT_QUICK_EXIT, 1L);
    curl_easy_setopt(easy_, CURLOPT_TIMEOUT_MS, static_cast<long>(request.timeout / 1ms));
    curl_easy_setopt(easy_, CURLOPT_USERAGENT, "Mehari");
    curl_easy_setopt(easy_, CURLOPT_HTTPHEADER, headers_);
    curl_easy_setopt(easy_, CURLOPT_CUSTOMREQUEST, std::string(request.method).c_str());
    if (request.method != "GET") {
      curl_easy_setopt(easy_, CURLOPT_POSTFIELDSIZE, static_cast<long>(request.body.size()));
      curl_easy_setopt(easy_, CURLOPT_COPYPOSTFIELDS, std::string(request.body).c_str());
    }
    curl_easy_setopt(easy_, CURLOPT_WRITEFUNCTION, take_body);
    curl_easy_setopt(easy_, CURLOPT_WRITEDATA, &body_);
    curl_multi_add_handle(multi_, easy_);
  }
  ~Transfer() {
    curl_multi_remove_handle(multi_, easy_);
    curl_easy_cleanup(easy_);
    curl_slist_free_all(headers_);
  }
  Transfer(const Transfer&) = delete;
  Transfer& operator=(const Transfer&) = delete;

  CURL* handle() const { return easy_; }

  scf::HttpAnswer answer(CURLcode result) const {
    if (result == CURLE_OPERATION_TIMEDOUT) return {ticket_, 0, "timeout"};
    if (result == CURLE_WRITE_ERROR) return {ticket_, 0, "too_long"};
    if (result != CURLE_OK) return {ticket_, 0, curl_easy_strerror(result)};
    long status = 0;
    curl_easy_getinfo(easy_, CURLINFO_RESPONSE_CODE, &status);
    return {ticket_, static_cast<unsigned>(status), body_};
  }

 private:
  static std::size_t take_body(char* data, std::size_t /*one*/, std::size_t size, void* body) {
    std::string& text = *static_cast<std::string*>(body);
    if (text.size() + size > scf::max_http_size) return 0;
    text.append(data, size);
    return size;
  }

  CURLM* multi_;
  CURL* easy_ = curl_easy_init();
  curl_slist* headers_ = nullptr;
  scf::HttpTicket ticket_;
  std::string body_;
};

}  // namespace

bool HttpThread::is_needed(const config::Config& config) {
  return std::ranges::any_of(
      config.services, [](const config::Service& service) { return service.traits.asks_http; });
}

HttpThread::HttpThread(unsigned call_cores) : rings_(call_cores) {
  if (curl_global_init(CURL_GLOBAL_DEFAULT) != CURLE_OK)
    throw std::runtime_error("libcurl does not start");
  thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
}

void HttpThread::run(const std::stop_token& stop) {
  pthread_setname_np(pthread_self(), "mehari-http");
  const std::unique_ptr<CURLM, decltype(&curl_multi_cleanup)> multi(curl_multi_init(),
                                                                    curl_multi_cleanup);
  std::unordered_map<CURL*, std::unique_ptr<Transfer>> transfers;
  const auto give = [this](const scf::HttpAnswer& answer) {
    if (answer.status == 0) counters_.add(http::Counter::failures);
    if (!rings_[answer.ticket.reference % rings_.size()].answer(answer, 0))
      counters_.add(http::Counter::drop_answer);
  };
  while (!stop.stop_requested()) {
    for (HttpRings& rings : rings_) {
      rings.take_requests(max_under_way, [&](const scf::HttpRequest& request) {
        counters_.add(http::Counter::requests);
        if (transfers.size() == max_under_way) return give({request.ticket, 0, "busy"});
        auto transfer = std::make_unique<Transfer>(multi.get(), request);
        CURL* const handle = transfer->handle();
        transfers[handle] = std::move(transfer);
      });
    }
    int left = 0;
    curl_multi_perform(multi.get(), &left);
    while (const CURLMsg* done = curl_multi_info_read(multi.get(), &left)) {
      const auto finished = transfers.extract(done->easy_handle);
      give(finished.mapped()->answer(done->data.result));
    }
    for (HttpRings& rings : rings_) rings.flush_answers();
    curl_multi_poll(multi.get(), nullptr, 0, tick / 1ms, nullptr);
  }
}

}  // namespace mehari::node
