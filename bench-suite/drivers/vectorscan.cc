// The benchmark driver for Vectorscan, in block mode.
#include <hs.h>

#include <numeric>

#include "driver.h"

class Vectorscan {
  hs_database_t *database = nullptr;
  hs_scratch_t *scratch = nullptr;

  struct Tally {
    std::string_view text;
    size_t lines = 0, next_line = 0;
  };

  static int stop(unsigned, unsigned long long, unsigned long long, unsigned, void *) { return 1; }

  static int tally_line(unsigned, unsigned long long, unsigned long long end, unsigned, void *context) {
    auto &tally = *static_cast<Tally *>(context);
    if (end >= tally.next_line) {
      tally.lines++;
      tally.next_line = line_stop(tally.text, end) + 1;
    }
    return 0;
  }

  // Whether the handler stopped the scan.
  bool scan(std::string_view text, match_event_handler handler, void *context) {
    hs_error_t result = hs_scan(database, text.data(), text.size(), 0, scratch, handler, context);
    if (result != HS_SUCCESS && result != HS_SCAN_TERMINATED) throw Refusal{"hs_scan gave " + std::to_string(result)};
    return result == HS_SCAN_TERMINATED;
  }

public:
  static std::string version() {
    std::string dated = hs_version();
    return dated.substr(0, dated.find(' '));
  }

  explicit Vectorscan(const Job &job) {
    const unsigned count = job.patterns.size();
    unsigned flag = job.has('i') ? HS_FLAG_CASELESS : 0;
    if (!job.has('F')) flag |= (job.has('m') ? HS_FLAG_MULTILINE : 0) | (job.has('u') ? HS_FLAG_UTF8 | HS_FLAG_UCP : 0);
    std::vector<unsigned> flags(count, flag), ids(count);
    std::iota(ids.begin(), ids.end(), 0);
    std::vector<const char *> patterns;
    std::vector<size_t> lengths;
    for (const auto &pattern : job.patterns) {
      patterns.push_back(pattern.c_str());
      lengths.push_back(pattern.size());
    }
    hs_compile_error_t *error;
    hs_error_t result =
        job.has('F') ? hs_compile_lit_multi(patterns.data(), flags.data(), ids.data(), lengths.data(), count,
                                            HS_MODE_BLOCK, nullptr, &database, &error)
                     : hs_compile_multi(patterns.data(), flags.data(), ids.data(), count, HS_MODE_BLOCK, nullptr,
                                        &database, &error);
    if (result != HS_SUCCESS) throw Refusal{error->message};
    if (hs_alloc_scratch(database, &scratch) != HS_SUCCESS) throw Refusal{"no memory for scratch space"};
  }

  bool is_match(std::string_view line) { return scan(line, stop, nullptr); }

  size_t count_lines(std::string_view text) {
    Tally tally{text};
    scan(text, tally_line, &tally);
    return tally.lines;
  }

  size_t count_spans(std::string_view, bool) { throw Refusal{"it reports where matches end, not successive matches"}; }
};

int main(int argc, char **argv) { return serve<Vectorscan>(argc, argv); }
