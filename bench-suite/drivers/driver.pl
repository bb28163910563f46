# The benchmark driver for Perl. docs/benchmarks.md has the protocol.
use strict;
use warnings;
use Time::HiRes qw(clock_gettime CLOCK_MONOTONIC);

my ($task, $flags, @files) = @ARGV;
my ($pattern, $text) = map {
    open my $file, '<:raw', $_ or die "$_: $!";
    local $/;
    my $content = <$file>;
    utf8::decode($content) if $flags =~ /u/;
    $content;
} @files;
chomp $pattern;
my @lines = $text =~ /(.*)\n/g;
my @whole = ($text);
my $modifiers = $flags =~ tr/imu//cdr;
my $regex;

sub scan {
    my ($is_whole) = @_;
    my $answer = 0;
    if ($task eq 'lines') {
        return scalar grep { /$regex/o } @lines unless $is_whole;
        while ($text =~ /$regex/go) {
            $answer++;
            $text =~ /\n/gc;
        }
        return $answer;
    }
    for my $piece ($is_whole ? @whole : @lines) {
        if ($task eq 'matches') { $answer++ while $piece =~ /$regex/go }
        else { $answer += length for $piece =~ /$regex/go }
    }
    return $answer;
}

# Perl only warns when it abandons a match at its recursion limit.
local $SIG{__WARN__} = sub { die @_ if $_[0] =~ /recursion limit/ };
$| = 1;
printf "ready %vd\n", $^V;
while (my $request = <STDIN>) {
    my ($way, $times) = split ' ', $request;
    my $answer = 0;
    my $start = clock_gettime(CLOCK_MONOTONIC);
    my $finished = eval {
        if ($way eq 'compile') { $regex = qr/(?$modifiers)$pattern/ }
        else { $answer = scan($way eq 'whole') for 1 .. $times }
        1;
    };
    my $took = clock_gettime(CLOCK_MONOTONIC) - $start;
    print $finished ? "done $answer $took\n" : 'refused ' . ($@ =~ s/( at \S+ line |\n).*//sr) . "\n";
}
