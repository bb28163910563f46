import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.regex.PatternSyntaxException;

/** The benchmark driver for java.util.regex. docs/benchmarks.md has the protocol. */
public class Driver {
    static long countLines(Matcher matcher, String text) {
        long lines = 0;
        matcher.reset(text);
        for (int at = 0; at < text.length() && matcher.find(at); at = text.indexOf('\n', matcher.end()) + 1) {
            lines++;
            if (matcher.end() == text.length()) break;
        }
        return lines;
    }

    static long scan(String task, Matcher matcher, String[] pieces) {
        boolean selects = task.equals("lines"), groups = task.equals("fields");
        long answer = 0;
        for (String piece : pieces) {
            matcher.reset(piece);
            while (matcher.find()) {
                if (!groups) answer++;
                if (selects) break;
                for (int group = 1; groups && group <= matcher.groupCount(); group++) {
                    answer += matcher.end(group) - matcher.start(group);
                }
            }
        }
        return answer;
    }

    public static void main(String[] arguments) throws IOException {
        String task = arguments[0], flags = arguments[1];
        var charset = flags.contains("u") ? StandardCharsets.UTF_8 : StandardCharsets.ISO_8859_1;
        String pattern = Files.readString(Path.of(arguments[2]), charset).split("\n")[0];
        String text = Files.readString(Path.of(arguments[3]), charset);
        String[] lines = text.split("\n"), whole = {text};
        int options = Pattern.UNIX_LINES
                | (flags.contains("i") ? Pattern.CASE_INSENSITIVE : 0)
                | (flags.contains("m") ? Pattern.MULTILINE : 0)
                | (flags.contains("u") ? Pattern.UNICODE_CHARACTER_CLASS : 0);
        var requests = new BufferedReader(new InputStreamReader(System.in));
        Matcher matcher = null;
        System.out.println("ready " + System.getProperty("java.version"));
        for (String request; (request = requests.readLine()) != null; ) {
            String[] words = request.split(" ");
            boolean compiles = words[0].equals("compile"), isWhole = words[0].equals("whole");
            long answer = 0, start = System.nanoTime();
            try {
                for (long left = Long.parseLong(words[1]); left > 0; left--) {
                    if (compiles) matcher = Pattern.compile(pattern, options).matcher("");
                    else if (isWhole && task.equals("lines")) answer = countLines(matcher, text);
                    else answer = scan(task, matcher, isWhole ? whole : lines);
                }
                double took = (System.nanoTime() - start) / 1e9;
                System.out.println("done " + answer + " " + took);
            } catch (PatternSyntaxException error) {
                System.out.println("refused " + error.getDescription());
            }
        }
    }
}
