// The benchmark driver for RE2.
#include <re2/re2.h>

#include "driver.h"

class Re2 {
  std::optional<RE2> regex;
  std::vector<re2::StringPiece> spans;

  bool find(std::string_view text, size_t at, int wanted) {
    return regex->Match({text.data(), text.size()}, at, text.size(), RE2::UNANCHORED, spans.data(), wanted);
  }

  size_t end_in(std::string_view text) const { return spans[0].data() + spans[0].size() - text.data(); }

public:
  // RE2 does not know its own release, so the harness asks pkg-config.
  static std::string version() { return ""; }

  explicit Re2(const Job &job) {
    RE2::Options options;
    options.set_log_errors(false);
    options.set_case_sensitive(!job.has('i'));
    if (!job.has('u')) options.set_encoding(RE2::Options::EncodingLatin1);
    if (job.patterns.size() > 1) options.set_max_mem(1 << 30);
    std::string pattern = job.alternation([](const std::string &text) { return RE2::QuoteMeta(text); });
    regex.emplace((job.has('m') ? "(?m)" : "") + pattern, options);
    if (!regex->ok()) throw Refusal{regex->error()};
    spans.resize(regex->NumberOfCapturingGroups() + 1);
  }

  bool is_match(std::string_view line) { return find(line, 0, 0); }

  size_t count_lines(std::string_view text) {
    size_t lines = 0;
    for (size_t at = 0; at < text.size() && find(text, at, 1); at = line_stop(text, end_in(text)) + 1) lines++;
    return lines;
  }

  size_t count_spans(std::string_view text, bool groups) {
    size_t answer = 0;
    const int wanted = groups ? spans.size() : 1;
    for (size_t at = 0; at < text.size() && find(text, at, wanted); at = end_in(text) + spans[0].empty()) {
      if (!groups) answer++;
      for (int group = 1; group < wanted; group++) answer += spans[group].size();
    }
    return answer;
  }
};

int main(int argc, char **argv) { return serve<Re2>(argc, argv); }
