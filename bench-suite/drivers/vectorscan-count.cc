// Counts the lines that each rule matches, with Vectorscan on all cores, and prints them as
// `arden --count-by rule -f RULES` does. No rule may match across a line end.
#include <fcntl.h>
#include <hs.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include <atomic>
#include <cstdlib>
#include <numeric>
#include <thread>

#include "driver.h"

constexpr size_t BLOCK_BYTES = 1 << 20;

static void require(bool holds, const std::string &complaint) {
  if (holds) return;
  std::cerr << complaint << '\n';
  std::_Exit(2);
}

static void compile(const std::vector<std::string> &rules, const char *saved) {
  std::vector<const char *> patterns;
  for (const auto &rule : rules) patterns.push_back(rule.c_str());
  std::vector<unsigned> flags(rules.size(), HS_FLAG_MULTILINE), ids(rules.size());
  std::iota(ids.begin(), ids.end(), 0);
  hs_database_t *database;
  hs_compile_error_t *error;
  if (hs_compile_multi(patterns.data(), flags.data(), ids.data(), rules.size(), HS_MODE_BLOCK, nullptr, &database, &error))
    require(false, error->message);
  char *bytes;
  size_t length;
  require(!hs_serialize_database(database, &bytes, &length), "cannot serialise the rules");
  require(std::ofstream(saved, std::ios::binary).write(bytes, length).flush().good(), std::string("cannot write ") + saved);
}

// One thread's counts.
struct Tally {
  std::string_view block;
  std::vector<size_t> lines;
  // For each rule, the end of the last line that it was counted on.
  std::vector<const char *> counted;

  static int add(unsigned rule, unsigned long long, unsigned long long end, unsigned, void *context) {
    auto &tally = *static_cast<Tally *>(context);
    if (tally.block.data() + end > tally.counted[rule]) {
      tally.lines[rule]++;
      tally.counted[rule] = tally.block.data() + line_stop(tally.block, end);
    }
    return 0;
  }
};

static std::string_view map_file(const char *path) {
  struct stat status;
  const int file = open(path, O_RDONLY);
  require(file >= 0 && !fstat(file, &status), std::string("cannot read ") + path);
  void *text = mmap(nullptr, status.st_size, PROT_READ, MAP_SHARED, file, 0);
  require(text != MAP_FAILED, std::string("cannot map ") + path);
  return {static_cast<const char *>(text), static_cast<size_t>(status.st_size)};
}

static std::vector<Tally> scan(size_t rules, const std::string &saved, std::string_view text) {
  hs_database_t *database;
  require(!hs_deserialize_database(saved.data(), saved.size(), &database), "cannot load the compiled rules");
  cpu_set_t cores;
  require(!sched_getaffinity(0, sizeof cores, &cores), "cannot count the cores");
  std::vector<Tally> tallies(CPU_COUNT(&cores), {{}, std::vector<size_t>(rules), std::vector(rules, text.data())});
  auto next_line = [&](size_t at) { return at ? std::min(line_stop(text, at) + 1, text.size()) : 0; };
  std::atomic<size_t> taken = 0;
  auto work = [&](Tally *tally) {
    hs_scratch_t *scratch = nullptr;
    require(!hs_alloc_scratch(database, &scratch), "no memory for scratch space");
    for (size_t at; (at = taken.fetch_add(BLOCK_BYTES)) < text.size();) {
      const size_t start = next_line(at);
      tally->block = text.substr(start, next_line(at + BLOCK_BYTES) - start);
      require(!hs_scan(database, tally->block.data(), tally->block.size(), 0, scratch, Tally::add, tally), "hs_scan failed");
    }
  };
  std::vector<std::thread> threads;
  for (auto &tally : tallies) threads.emplace_back(work, &tally);
  for (auto &thread : threads) thread.join();
  return tallies;
}

int main(int argc, char **argv) {
  const std::string verb = argc > 1 ? argv[1] : "";
  if (verb == "--version") return std::puts(hs_version()), 0;
  require((verb == "compile" && argc == 4) || (verb == "scan" && argc == 5),
          "usage: vectorscan-count compile RULES DATABASE, or scan RULES DATABASE INPUT");
  const std::string listed = read_file(argv[2]);
  const auto rules = split_lines(listed);
  if (verb == "compile") return compile({rules.begin(), rules.end()}, argv[3]), 0;
  const auto tallies = scan(rules.size(), read_file(argv[3]), map_file(argv[4]));
  for (size_t rule = 0; rule < rules.size(); rule++) {
    size_t lines = 0;
    for (const auto &tally : tallies) lines += tally.lines[rule];
    if (lines) std::cout << lines << '\t' << argv[2] << ':' << rule + 1 << '\n';
  }
}
