// The benchmark driver for PCRE2. Built with -DJIT, it uses the JIT and its fast entry point.
#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

#include "driver.h"

// One for the process, so that setting up the JIT's stack is no part of compiling.
static pcre2_match_context *const context = [] {
  auto *context = pcre2_match_context_create(nullptr);
#ifdef JIT
  pcre2_jit_stack_assign(context, nullptr, pcre2_jit_stack_create(32 << 10, 64 << 20, nullptr));
#endif
  return context;
}();

class Pcre2 {
  pcre2_code *code;
  pcre2_match_data *data;
  const bool is_utf;
  const PCRE2_SIZE *spans;

  [[noreturn]] static void refuse(int error) {
    PCRE2_UCHAR message[256];
    pcre2_get_error_message(error, message, sizeof message);
    throw Refusal{reinterpret_cast<char *>(message)};
  }

  // The number of spans that were set, or 0 if there is no match.
  int find(std::string_view text, size_t at) {
    auto subject = reinterpret_cast<PCRE2_SPTR>(text.data());
#ifdef JIT
    int result = pcre2_jit_match(code, subject, text.size(), at, 0, data, context);
#else
    int result = pcre2_match(code, subject, text.size(), at, PCRE2_NO_UTF_CHECK, data, context);
#endif
    if (result < PCRE2_ERROR_NOMATCH) refuse(result);
    return result > 0 ? result : 0;
  }

public:
  static std::string version() { return std::to_string(PCRE2_MAJOR) + "." + std::to_string(PCRE2_MINOR); }

  explicit Pcre2(const Job &job) : is_utf(job.has('u')) {
    std::string pattern = job.alternation([](const std::string &text) { return "\\Q" + text + "\\E"; });
    uint32_t options = (job.has('i') ? PCRE2_CASELESS : 0) | (job.has('m') ? PCRE2_MULTILINE : 0) |
                       (job.has('u') ? PCRE2_UTF | PCRE2_UCP : 0);
    int error;
    PCRE2_SIZE offset;
    code = pcre2_compile(reinterpret_cast<PCRE2_SPTR>(pattern.data()), pattern.size(), options, &error, &offset, nullptr);
    if (!code) refuse(error);
#ifdef JIT
    if ((error = pcre2_jit_compile(code, PCRE2_JIT_COMPLETE))) refuse(error);
#endif
    data = pcre2_match_data_create_from_pattern(code, nullptr);
    spans = pcre2_get_ovector_pointer(data);
  }

  Pcre2(const Pcre2 &) = delete;

  ~Pcre2() {
    pcre2_match_data_free(data);
    pcre2_code_free(code);
  }

  // Adds up `score` of the spans that each successive match has set, and of their number.
  template <class Score> size_t sum_matches(std::string_view text, Score score) {
    size_t sum = 0;
    for (size_t at = 0, set; at <= text.size() && (set = find(text, at));) {
      sum += score(spans, set);
      at = spans[1] + (spans[0] == spans[1]);
      while (is_utf && at < text.size() && (text[at] & 0xC0) == 0x80) at++;
    }
    return sum;
  }

  bool is_match(std::string_view line) { return find(line, 0); }

  size_t count_lines(std::string_view text) {
    size_t lines = 0;
    for (size_t at = 0; at < text.size() && find(text, at); at = line_stop(text, spans[1]) + 1) lines++;
    return lines;
  }

  size_t count_spans(std::string_view text, bool groups) {
    size_t answer = 0;
    for (size_t at = 0; at < text.size(); at = spans[1] + (spans[0] == spans[1])) {
      int set = find(text, at);
      if (!set) break;
      if (!groups) answer++;
      else for (int group = 1; group < set; group++) answer += spans[2 * group + 1] - spans[2 * group];
    }
    return answer;
  }
};

// Does one of rebar's models, in which the file is one pattern and the text one haystack.
static int serve_model(char **argv) {
  const Job job{argv[1], argv[2], {read_file(argv[3])}};
  const std::string text = read_file(argv[4]);
  const bool compiles = job.task == "compile", by_line = job.task.rfind("grep", 0) == 0, selects = job.task == "grep",
             lengths = job.task == "count-spans", groups = job.task.find("captures") != job.task.npos;
  auto score = [&](const PCRE2_SIZE *spans, size_t set) -> size_t {
    if (!groups) return lengths ? spans[1] - spans[0] : 1;
    size_t taking_part = 0;
    while (set--) taking_part += spans[2 * set] != PCRE2_UNSET;
    return taking_part;
  };
  std::optional<Pcre2> regex;
  return answer_requests(Pcre2::version(), [&](Way way) -> size_t {
    if (way == Way::compile) return regex.emplace(job), 0;
    if (compiles) return Pcre2(job).sum_matches(text, score);
    if (!by_line) return regex->sum_matches(text, score);
    size_t answer = 0;
    for (size_t at = 0, stop; at < text.size(); at = stop + 1) {
      stop = line_stop(text, at);
      const std::string_view line(&text[at], stop - at - (stop > at && text[stop - 1] == '\r'));
      answer += selects ? regex->is_match(line) : regex->sum_matches(line, score);
    }
    return answer;
  });
}

int main(int argc, char **argv) {
  const std::string task = argc == 5 ? argv[1] : "lines";
  return task == "lines" || task == "matches" || task == "fields" ? serve<Pcre2>(argc, argv) : serve_model(argv);
}
