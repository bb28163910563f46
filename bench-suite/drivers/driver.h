// The driver protocol of docs/benchmarks.md, for the C and C++ libraries.
//
// A matcher is constructed from a Job and has version, is_match, count_lines and count_spans.
// It throws a Refusal when its library reports an error.
#pragma once

#include <chrono>
#include <cstdio>
#include <fstream>
#include <iostream>
#include <optional>
#include <sstream>
#include <string>
#include <string_view>
#include <vector>

struct Refusal {
  std::string reason;
};

enum class Way { compile, whole, by_line };

struct Job {
  std::string task, flags;
  std::vector<std::string> patterns;

  bool has(char flag) const { return flags.find(flag) != std::string::npos; }

  // The patterns as one. `quote` makes a pattern of a fixed string.
  template <class Quote> std::string alternation(Quote quote) const {
    std::string joined;
    for (const auto &pattern : patterns) {
      std::string one = has('F') ? quote(pattern) : pattern;
      if (patterns.size() == 1) return one;
      joined += (joined.empty() ? "(?:" : "|(?:") + one + ")";
    }
    return joined;
  }
};

// Where the line that holds `at` ends.
inline size_t line_stop(std::string_view text, size_t at) {
  size_t stop = text.find('\n', at);
  return stop == text.npos ? text.size() : stop;
}

inline std::string read_file(const char *path) {
  std::ostringstream bytes;
  bytes << std::ifstream(path, std::ios::binary).rdbuf();
  return bytes.str();
}

inline std::vector<std::string_view> split_lines(std::string_view text) {
  std::vector<std::string_view> lines;
  for (size_t at = 0; at < text.size(); at += lines.back().size() + 1)
    lines.push_back(text.substr(at, line_stop(text, at) - at));
  return lines;
}

// `step` does one repetition in the way that it is given, and gives the answer.
template <class Step> int answer_requests(const std::string &version, Step step) {
  std::cout << "ready " << version << std::endl;
  for (std::string way; std::cin >> way;) {
    size_t times = 0, answer = 0;
    std::cin >> times;
    const Way chosen = way == "compile" ? Way::compile : way == "whole" ? Way::whole : Way::by_line;
    const auto start = std::chrono::steady_clock::now();
    try {
      while (times--) answer = step(chosen);
      const std::chrono::duration<double> took = std::chrono::steady_clock::now() - start;
      std::cout << "done " << answer << ' ' << took.count() << std::endl;
    } catch (const Refusal &refusal) {
      std::cout << "refused " << refusal.reason.substr(0, refusal.reason.find('\n')) << std::endl;
    }
  }
  return 0;
}

template <class Matcher> int serve(int argc, char **argv) {
  if (argc != 5) return std::fputs("usage: DRIVER TASK FLAGS PATTERNS INPUT\n", stderr), 2;
  const std::string listed = read_file(argv[3]), text = read_file(argv[4]);
  const auto patterns = split_lines(listed), lines = split_lines(text);
  const Job job{argv[1], argv[2], {patterns.begin(), patterns.end()}};
  const bool selects = job.task == "lines", groups = job.task == "fields";
  std::optional<Matcher> matcher;
  return answer_requests(Matcher::version(), [&](Way way) -> size_t {
    if (way == Way::compile) return matcher.emplace(job), 0;
    if (way == Way::whole) return selects ? matcher->count_lines(text) : matcher->count_spans(text, groups);
    size_t answer = 0;
    for (auto line : lines) answer += selects ? matcher->is_match(line) : matcher->count_spans(line, groups);
    return answer;
  });
}
