package muster.e2e;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.SshHost;
import muster.protocol.util.Json;
import muster.protocol.util.Text;
import org.assertj.core.api.SoftAssertions;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Each row goes through a real sshd and through Muster, as root and as another user. What differs must be in the manual. */
class DifferentialTest {
    private static final List<String> USERS = List.of("root", "app");
    private static final String LIST = """
            cd "$0"; find . -mindepth 1 -printf '%P %y %u:%g' \\( -name 'old*' -printf ' %m' -o -type f -perm -100 -printf ' x' -o -true \\) \\
              \\( -type f -printf ' ' -exec cat {} \\; -o -true \\) -printf '\\n' | sort
            """;

    /** What Muster does otherwise, and the manual's words for that. */
    private record Difference(String result, String documented) {}

    private record Command(String text, Difference difference) {}

    /**
     * @param before shell text that fills the destination's folder, which is {@code @} in {@code to}
     * @param difference its result is a part of Muster's warnings or of the listing
     */
    private record Copy(String before, String from, String to, Difference difference) {}

    private static final List<Command> COMMANDS = List.of(
            same("pwd"),
            same("echo $HOME $USER $LOGNAME $SHELL ~"),
            same("id; id -G"),
            same("umask"),
            same("echo \"$SITE\"; echo $PATH"),
            same("echo \"$LANG|$LC_ALL|$LC_CTYPE\"; locale charmap"),
            same("LANG=C locale charmap"),
            same("grep -E 'open files|core|stack|file size|address space' /proc/self/limits"),
            same("[ $USER = root ] || grep processes /proc/self/limits; echo ."),
            same("grep -E '^Sig(Ign|Blk)|^Cap(Eff|Amb)|^NoNewPrivs' /proc/self/status"),
            same("echo out >/dev/stdout; echo error >/dev/stderr && echo reopened"),
            same("cat; cat /dev/stdin; [ -t 0 ] || [ -t 1 ] || echo no terminal"),
            same("ls /proc/self/fd"),
            same("yes | head -n 1"),
            same("touch made$$ && mkdir folder$$ && stat -c '%a %U:%G' made$$ folder$$; rm -r made$$ folder$$"),
            same("(sleep 60 >/dev/null 2>&1 &); echo returned"),
            same(
                    "env | cut -d= -f1 | grep -vE '^(MUSTER_(CLUSTER|NODE|ROLE|ADDRESS)|NEEDRESTART_SUSPEND|SSH_.*|MOTD_SHOWN|SHLVL|_)$' | sort"),
            new Command("echo ${BASH_VERSION:+bash}.", new Difference(".", "not the login shell")),
            new Command("echo ${SSH_CONNECTION:+ssh}.", new Difference(".", "No login session")));

    private static final List<Copy> SENT = List.of(
            same("", "plain", "@/new"),
            same("", "tool", "@/new"),
            same("", "plain", "@"),
            same("", "plain", "@/"),
            same("", "plain", "@/."),
            same("", "./tree/../plain", "@//with space"),
            same("", "link", "@/"),
            same("", "plain", "~/@/new"),
            same("", "plain", "~USER/@/"),
            same("mkdir in", "plain", "@/in/../new"),
            same("echo was >old; chmod 640 old; chgrp deploy old", "plain", "@/old"),
            same("printf plain >old; chmod 755 old", "plain", "@/old"),
            same("chgrp deploy .; chmod g+s .", "plain", "@/new"),
            same("mkdir real; ln -s real in; chown -h root in", "plain", "@/in"),
            same("echo was >old; touch other; chown USER: other; mount --bind other old", "plain", "@/old"),
            same("echo was >old; chmod 555 .", "plain", "@/old"),
            same("echo was >old", "plain", "@/old/below"),
            same("mkdir plain", "plain", "@/"),
            same("ln -s nowhere in", "plain", "@/in/new"),
            same("mount -t tmpfs -o ro none \"$PWD\"", "plain", "@/new"),
            same("", "missing", "@/new"),
            same("", "tree", "@/new"),
            same("", "tree/", "@/new"),
            same("", "tree/.", "@"),
            same("echo was >old", "tree", "@/old"),
            new Copy("", "plain", "@/deep/er/new", new Difference("deep/er d USER:USER", "Missing folders are made")),
            new Copy("", "tree", "@/", new Difference("goes into", "its content goes into")),
            new Copy(
                    "echo was >old; ln -s old link",
                    "plain",
                    "@/link",
                    new Difference("was a symbolic link", "is replaced")),
            new Copy("echo was >old; ln old twin", "plain", "@/old", new Difference("other hard links", "hard links")),
            new Copy("mknod null c 1 3; chmod 666 null", "plain", "@/null", new Difference("is a device", "A device")),
            new Copy(
                    "mkdir real; ln -s real in; chown -h app in",
                    "plain",
                    "@/in/new",
                    new Difference("belongs to app", "another user's link")),
            new Copy(
                    "",
                    "dangling",
                    "@/new",
                    new Difference("dangling/gone is a symbolic link", "A link that dangles")));

    private static final List<Copy> FETCHED = List.of(
            same("", "/srv/plain", "@/new"),
            same("", "/srv/tool", "@/new"),
            same("", "/srv/plain", "@"),
            same("", "/srv/link", "@/"),
            same("", "/srv/plain", "@/."),
            same("", "~app/plain", "@/new"),
            same("", "~/plain", "@/new"),
            same("", "plain", "@/new"),
            same("echo was >old; chmod 600 old; chown nobody:nogroup old", "/srv/plain", "@/old"),
            same("echo was >old", "/srv/plain", "@/old/below"),
            same("", "/srv/missing", "@/new"),
            same("", "/dev/null", "@/new"),
            new Copy(
                    "echo was >old; chmod 644 old", "/srv/plain", "@/old", new Difference("had the mode 0644", "0600")),
            new Copy("", "/srv/pl*", "@/", new Difference("Wildcards are not expanded", "Wildcards")),
            new Copy("", "/srv/tree", "@/new", new Difference("is a folder", "regular files")));

    private static final String SOURCES = """
            printf plain >plain; printf tool >tool; chmod 755 tool; ln -s plain link
            mkdir -p tree/empty tree/sub dangling; cp -p plain tool tree/sub; printf hidden >tree/.hidden; ln -s sub/plain tree/link; ln -s nowhere dangling/gone
            """;

    @RegisterExtension
    final Lab lab = new Lab();

    private final SoftAssertions softly = new SoftAssertions();
    private final String manual = Lab.source("docs/plan.md") + Lab.source("docs/files.md");
    private final List<String> plan = new ArrayList<>();
    private final List<Runnable> comparisons = new ArrayList<>();
    private SshHost host;
    private Map<String, String> outputs;
    private String printed;

    @LongRun
    @Test
    void whatWorksOverSshAndScpWorksAlike() {
        host = new SshHost(lab);
        local(SOURCES);
        host.run("cd /srv\n" + SOURCES + "printf root >/root/plain; printf app >/home/app/plain");
        USERS.forEach(user -> COMMANDS.forEach(row -> command(row, user)));
        plan.add("roles:\n worker: {}\n manager:\n  setup:");
        USERS.forEach(user -> SENT.forEach(row -> send(row, user)));
        FETCHED.forEach(this::fetch);
        lab.plan("cluster: lab\nleader: manager\nconfigure:\n" + String.join("\n", plan));
        printed = lab.up().ok().err();
        outputs = Json.fields(lab.muster("output", "--json").ok().out()).orElseThrow();
        comparisons.forEach(Runnable::run);
        softly.assertAll();
    }

    private void command(Command row, String user) {
        String name = "c" + plan.size();
        String overSsh = host.ssh(user, row.text()).stripTrailing();
        plan.add("- {name: %s, output: %1$s, public: true, run: %s%s}"
                .formatted(name, Json.text(row.text()), user.equals("root") ? "" : ", user: " + user));
        comparisons.add(() -> Stream.of("m1", "w1").forEach(node -> {
            softly.assertThat(outputs.get("node." + node + "." + name).stripTrailing())
                    .as("%s as %s on %s", row.text(), user, node)
                    .isEqualTo(
                            row.difference() == null
                                    ? overSsh
                                    : row.difference().result());
            requireDocumented(row.difference(), overSsh);
        }));
    }

    private void send(Copy row, String user) {
        String name = "s" + plan.size();
        String home = user.equals("root") ? "/root/" : "/home/app/";
        Function<String, String> to = way ->
                row.to().replace("~USER", "~" + user).replace("@", (row.to().startsWith("~") ? "" : home) + way + name);
        Stream.of("scp", "muster")
                .forEach(way -> host.run("mkdir %1$s; cd %1$s; chown %2$s: .; ".formatted(home + way + name, user)
                        + ownedBy(user, row.before())));
        String copied =
                host.scp(row.from(), user + "@host:" + to.apply("scp")) + "\n" + listRemote(home + "scp" + name);
        plan.add("  - {name: %s, source: %s, file: %s, mode: keep, on_failure: continue%s}"
                .formatted(
                        name,
                        Json.text(row.from()),
                        Json.text(to.apply("muster")),
                        user.equals("root") ? "" : ", owner: " + user));
        comparisons.add(() -> compare(row, user, name, copied, listRemote(home + "muster" + name)));
    }

    private void fetch(Copy row) {
        String name = "f" + plan.size();
        Stream.of("scp", "muster")
                .forEach(way -> local("mkdir %1$s; cd %1$s; %2$s".formatted(way + name, row.before())));
        String copied = host.scp("root@host:" + row.from(), row.to().replace("@", "scp" + name)) + "\n"
                + listLocal("scp" + name);
        plan.add("  - {name: %s, fetch: %s, to: %s, on_failure: continue}"
                .formatted(name, Json.text(row.from()), Json.text(row.to().replace("@", "muster" + name))));
        comparisons.add(() -> compare(row, "root", name, copied, listLocal("muster" + name)));
    }

    private void compare(Copy row, String user, String name, String copied, String listing) {
        String warnings = printed.lines()
                .filter(line -> line.startsWith("warning") && line.matches(".*(setup/|muster)" + name + "\\b.*"))
                .collect(Collectors.joining("\n"));
        String result = !warnings.contains(" failed") + "\n" + listing;
        if (row.difference() == null) {
            softly.assertThat(result).as("%s as %s: %s", row, user, warnings).isEqualTo(copied);
        } else {
            softly.assertThat(result + warnings)
                    .as("%s as %s", row, user)
                    .contains(row.difference().result().replace("USER", user));
            requireDocumented(row.difference(), copied);
        }
    }

    private void requireDocumented(Difference difference, String overSsh) {
        if (difference != null) {
            softly.assertThat(overSsh).isNotEqualTo(difference.result());
            softly.assertThat(manual.contains(difference.documented()))
                    .as("the manual has '%s'", difference.documented())
                    .isTrue();
        }
    }

    /** What a row makes is the user's, up to where it names an owner or a mount. */
    private static String ownedBy(String user, String before) {
        return before.replace("USER", user).replaceAll("(>old|mkdir \\w+)(;|$)", "$1; chown -R " + user + ": .;");
    }

    private String listRemote(String folder) {
        return host.run("sh -c " + Text.quote(LIST) + " " + folder);
    }

    private String listLocal(String folder) {
        return lab.exec("", "sh", "-c", LIST, folder).ok().out();
    }

    private void local(String script) {
        lab.exec("", "sh", "-ec", script).ok();
    }

    private static Command same(String text) {
        return new Command(text, null);
    }

    private static Copy same(String before, String from, String to) {
        return new Copy(before, from, to, null);
    }
}
