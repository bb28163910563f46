// The benchmark driver for PCRE2. Built with -DJIT, it uses the JIT and its fast entry point.
#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

#include "driver.h"

class Pcre2 {
  pcre2_code *code;
  pcre2_match_data *data;
  pcre2_match_context *context = pcre2_match_context_create(nullptr);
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

  explicit Pcre2(const Job &job) {
    std::string pattern = job.alternation([](const std::string &text) { return "\\Q" + text + "\\E"; });
    uint32_t options = (job.has('i') ? PCRE2_CASELESS : 0) | (job.has('m') ? PCRE2_MULTILINE : 0) |
                       (job.has('u') ? PCRE2_UTF | PCRE2_UCP : 0);
    int error;
    PCRE2_SIZE offset;
    code = pcre2_compile(reinterpret_cast<PCRE2_SPTR>(pattern.data()), pattern.size(), options, &error, &offset, nullptr);
    if (!code) refuse(error);
#ifdef JIT
    if ((error = pcre2_jit_compile(code, PCRE2_JIT_COMPLETE))) refuse(error);
    pcre2_jit_stack_assign(context, nullptr, pcre2_jit_stack_create(32 << 10, 64 << 20, nullptr));
#endif
    data = pcre2_match_data_create_from_pattern(code, nullptr);
    spans = pcre2_get_ovector_pointer(data);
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

int main(int argc, char **argv) { return serve<Pcre2>(argc, argv); }
