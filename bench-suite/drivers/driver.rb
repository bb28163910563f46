# The benchmark driver for Ruby. docs/benchmarks.md has the protocol.
require 'strscan'

task, flags = ARGV
encoding = flags.include?('u') ? 'UTF-8' : 'BINARY'
pattern, text = ARGV[2..].map { |name| File.binread(name).force_encoding(encoding) }
lines = text.lines(chomp: true)

# StringScanner keeps a byte position, where String#index would count characters from the start.
def count_lines(regex, text)
  scanner = StringScanner.new(text, fixed_anchor: true)
  count = 0
  while !scanner.eos? && scanner.skip_until(regex)
    count += 1
    scanner.skip_until(/\n/)
  end
  count
end

def scan(task, regex, pieces)
  case task
  when 'lines' then pieces.count { |piece| regex.match?(piece) }
  when 'matches' then pieces.sum { |piece| piece.scan(regex).size }
  else pieces.sum { |piece| piece.scan(regex).sum { |groups| groups.sum(&:bytesize) } }
  end
end

def now = Process.clock_gettime(Process::CLOCK_MONOTONIC)

$stdout.sync = true
puts "ready #{RUBY_VERSION}"
regex = nil
$stdin.each_line do |request|
  way, times = request.split
  answer = 0
  start = now
  times.to_i.times do
    if way == 'compile'
      regex = Regexp.new(pattern.chomp, flags.include?('i') ? Regexp::IGNORECASE : 0)
    elsif way == 'whole' && task == 'lines'
      answer = count_lines(regex, text)
    else
      answer = scan(task, regex, way == 'whole' ? [text] : lines)
    end
  end
  puts "done #{answer} #{now - start}"
rescue RegexpError => e
  puts "refused #{e.message.lines.first.chomp}"
end
