package muster.steps;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import muster.protocol.util.Text;

/** What the system gives a user who logs in, read from the files that {@code pam_env} and {@code pam_limits} read. */
record LoginFiles(Path etc) {
    static final LoginFiles SYSTEM = new LoginFiles(Path.of("/etc"));

    private static final Pattern ASSIGNMENT = Pattern.compile("(?:export\\s+)?([A-Za-z_]\\w*)=([\"']?)(.*?)\\2");
    private static final Pattern LIMIT =
            Pattern.compile("(\\S+)\\s+(soft|hard|-)\\s+(\\w+)\\s+(-?\\d{1,15}|unlimited|infinity)");
    private static final Pattern COMMENT = Pattern.compile("[#\\x00].*");
    private static final Pattern UIDS = Pattern.compile("(\\d{0,10}):(\\d{0,10})");
    private static final Set<String> IN_KIB = Set.of("core", "data", "fsize", "memlock", "rss", "stack", "as");
    private static final Set<String> OTHERS =
            Set.of("nofile", "nproc", "locks", "sigpending", "msgqueue", "rtprio", "cpu", "nice");
    private static final String UNLIMITED = "unlimited";

    /** One resource's bounds, as {@code prlimit} takes them. An empty one stays as it is. */
    record Limit(String resource, String soft, String hard) {}

    /** Who a line is for, in rising order of precedence. */
    private enum Match {
        NONE,
        EVERYONE,
        GROUP,
        USER
    }

    private record Setting(Match match, String value) {}

    Map<String, String> variables() {
        Map<String, String> variables = new LinkedHashMap<>();
        for (String file : List.of("environment", "locale.conf", "default/locale")) {
            lines(etc.resolve(file)).stream()
                    .map(ASSIGNMENT::matcher)
                    .filter(Matcher::matches)
                    .forEach(line -> variables.put(line.group(1), line.group(3)));
        }
        return variables;
    }

    List<Limit> limitsOf(Account account) throws IOException {
        List<Matcher> lines = limitFiles().stream()
                .flatMap(file -> lines(file).stream())
                .map(LIMIT::matcher)
                .filter(line -> line.matches() && (IN_KIB.contains(line.group(3)) || OTHERS.contains(line.group(3))))
                .toList();
        Set<String> groups =
                lines.stream().anyMatch(line -> line.group(1).startsWith("@")) ? account.groups() : Set.of();
        Map<String, Setting> soft = new TreeMap<>();
        Map<String, Setting> hard = new TreeMap<>();
        for (Matcher line : lines) {
            Setting setting = new Setting(match(line.group(1), account, groups), valueOf(line.group(3), line.group(4)));
            for (Map<String, Setting> bound : line.group(2).equals("-")
                    ? List.of(soft, hard)
                    : List.of(line.group(2).equals("soft") ? soft : hard)) {
                if (setting.match() != Match.NONE) {
                    bound.merge(
                            line.group(3),
                            setting,
                            (old, next) -> next.match().compareTo(old.match()) < 0 ? old : next);
                }
            }
        }
        Setting unset = new Setting(Match.NONE, "");
        return Stream.concat(soft.keySet().stream(), hard.keySet().stream())
                .distinct()
                .map(resource -> new Limit(
                        resource,
                        soft.getOrDefault(resource, unset).value(),
                        hard.getOrDefault(resource, unset).value()))
                .toList();
    }

    private Match match(String domain, Account account, Set<String> groups) {
        Matcher range = UIDS.matcher(domain);
        if (range.matches() && domain.length() > 1) {
            long uid = Integer.toUnsignedLong(account.uid());
            long most = range.group(2).isEmpty() ? Long.MAX_VALUE : Long.parseLong(range.group(2));
            long least = range.group(1).isEmpty() ? most : Long.parseLong(range.group(1));
            return uid >= least && uid <= most ? Match.USER : Match.NONE;
        }
        if (domain.equals(account.name())) {
            return Match.USER;
        }
        // Debian's PAM gives root only the limits that name it.
        if (account.uid() == 0 && Files.exists(etc.resolve("debian_version"))) {
            return Match.NONE;
        }
        return domain.equals("*")
                ? Match.EVERYONE
                : domain.startsWith("@") && groups.contains(domain.substring(1)) ? Match.GROUP : Match.NONE;
    }

    private static String valueOf(String resource, String written) {
        if (resource.equals("nice") && written.matches("-?\\d+")) {
            return String.valueOf(20 - Long.parseLong(written));
        }
        if (!written.matches("\\d+")) {
            return resource.equals("nofile")
                    ? lines(Path.of("/proc/sys/fs/nr_open")).stream()
                            .findFirst()
                            .orElse(UNLIMITED)
                    : UNLIMITED;
        }
        return String.valueOf(
                Long.parseLong(written) * (IN_KIB.contains(resource) ? 1024 : resource.equals("cpu") ? 60 : 1));
    }

    private List<Path> limitFiles() {
        List<Path> files = new ArrayList<>(List.of(etc.resolve("security/limits.conf")));
        try (Stream<Path> more = Files.list(etc.resolve("security/limits.d"))) {
            more.filter(file -> file.toString().endsWith(".conf")).sorted().forEach(files::add);
        } catch (IOException ignored) {
            // A machine need not have it.
        }
        return files;
    }

    private static List<String> lines(Path file) {
        try (InputStream in = Files.newInputStream(file)) {
            return Text.fromBytes(in.readAllBytes())
                    .lines()
                    .map(line -> COMMENT.matcher(line).replaceFirst("").strip())
                    .toList();
        } catch (IOException e) {
            return List.of();
        }
    }
}
