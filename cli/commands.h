// The subcommands. Each returns the exit status, or throws.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "sim/load/traffic.h"
#include "sim/ocs/settings.h"

namespace mehari::cli {

struct SimOptions {
  std::filesystem::path file;
  std::optional<std::string> device;
  std::optional<unsigned> core;
  std::vector<unsigned> cores;    // of a load, in place of `core`
  std::optional<unsigned> links;  // of the node's, that a load stands in for
  std::optional<std::uint32_t> service_key;
  std::optional<cap::Phase> phase;
  std::string calling = "999555020001";
  std::string called = "999555010001";
  bool terminating = false;
  sim::Ending ending = sim::Ending::answer;
  double ring_seconds = 2;
  double talk_seconds = 30;
  double timeout_seconds = 5;
  bool real_time = false;
  bool json = false;
  bool offline = false;
  std::optional<std::string> at;
  std::optional<std::string> cell;
  std::optional<std::string> vlr;
  std::optional<std::string> imsi;
  std::string nature = "international";  // of the called number
  std::vector<std::string> keys;         // for each prompt
  std::optional<std::filesystem::path> pcap;
  std::vector<std::filesystem::path> scenario_files;
  std::vector<std::string> only;  // the names of scenarios
};

struct ScenarioOptions {
  bool fast = false;
  bool quiet = false;
};

struct LoadOptions {
  double rate = 10'000;
  double seconds = 10;
  std::uint32_t numbers = 1000;
  double ramp_seconds = 0;
  bool overrides_talk = false;  // of the scenarios
  bool find_max = false;
  double max_p99_seconds = 0.1;
  std::optional<std::filesystem::path> report;
  bool no_replay = false;
};

// What is given overrules the file.
struct OcsOptions {
  std::optional<std::filesystem::path> file;
  std::vector<std::string> listen = {"127.0.0.1:3868"};
  std::string transport = "tcp";
  std::optional<std::filesystem::path> state;
  std::optional<sim::Money> balance;
  std::optional<sim::Money> minute_price;
  std::optional<std::uint32_t> grant_seconds;
  std::optional<double> delay_seconds;
  std::optional<double> jitter_seconds;
  std::optional<double> stall_seconds;
  std::optional<std::uint32_t> increment_seconds;
  std::optional<std::uint32_t> threshold_seconds;
  std::optional<std::uint32_t> unknown_session_result;
  std::map<std::string, bool> habits;                     // by the key in sim::ocs_habits
  std::map<sim::OcsFault, std::optional<double>> faults;  // in percent
  bool quiet = false;
  bool quick = false;
};

struct DecodeOptions {
  std::string file;
  std::optional<std::string> hex;
  std::optional<std::string> context;
  std::optional<std::string> variant;
  std::optional<std::string> number;
  std::optional<std::string> imsi;
  std::optional<std::string> transaction_id;
  bool ladder = false;
  bool json = false;
  bool summary = false;
};

struct NumbersOptions {
  std::filesystem::path table;
  std::filesystem::path file;
  std::string number;
  std::string route;
  bool delta = false;
  bool allow_empty = false;
};

struct DoctorOptions {
  std::filesystem::path root = "/";
  bool service = false;
};

int run(const std::filesystem::path& file, std::span<char* const> command_line);
int check(const std::filesystem::path& file);
int doctor(const std::filesystem::path& file, const DoctorOptions& options);
int decode(const DecodeOptions& options);
int sim_call(const SimOptions& options);
int sim_run(const SimOptions& options, const ScenarioOptions& run);
int sim_load(const SimOptions& options, const LoadOptions& load,
             std::span<char* const> command_line);
int sim_ocs(const OcsOptions& options);
int import_numbers(const NumbersOptions& options);
int set_number(const NumbersOptions& options);
int delete_number(const NumbersOptions& options);
int get_number(const NumbersOptions& options);
int export_numbers(const NumbersOptions& options);
int demo(double seconds);
int serve_demo(std::uint16_t port);

}  // namespace mehari::cli
