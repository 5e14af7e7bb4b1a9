package muster.coordinator.boot;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Stream;
import muster.coordinator.ErrorOutput;
import muster.coordinator.boot.NodeScripts.Word;

/** The connections of the system's {@code ssh} to one machine, and what they said. */
final class SshLogin implements AutoCloseable {
    /** As scp has them, since a config may be meant for a person's session. Several run at once, so none may ask a question. A quieter level would hide why a login was refused. */
    private static final List<String> OWN_OPTIONS = Stream.of(
                    "BatchMode=yes",
                    "ConnectTimeout=30",
                    "LogLevel=INFO",
                    "RemoteCommand=none",
                    "PermitLocalCommand=no",
                    "ClearAllForwardings=yes",
                    "ForwardAgent=no",
                    "ForwardX11=no",
                    "ControlMaster=no",
                    "EscapeChar=none")
            .flatMap(option -> Stream.of("-o", option))
            .toList();

    private final String user;
    private final String host;
    private final List<String> options;
    private final List<Process> started = new CopyOnWriteArrayList<>();
    private final ErrorOutput said = new ErrorOutput();
    private BufferedReader answers;

    /** @param options come before Muster's own, and so overrule them */
    SshLogin(String user, String host, List<String> options) throws IOException {
        this.user = user;
        this.host = host;
        this.options = options;
        answers = start("-T", "sh -s").inputReader(UTF_8);
    }

    /** What is sent still goes by the first connection, since a terminal would echo it and sudo might log it. */
    @SuppressWarnings("FutureReturnValueIgnored")
    void addTerminal(String command) throws IOException {
        Process second = start("-tt", command);
        answers = second.inputReader(UTF_8);
        // Nothing reads what is sent from then on.
        second.onExit().thenRun(started.get(0).toHandle()::destroy);
    }

    /** Empty once the connection has ended. Any other line is a login's chatter, or else says why it ended. */
    Optional<Word> next() {
        try {
            for (String line = answers.readLine(); line != null; line = answers.readLine()) {
                Optional<Word> word = Word.parse(line);
                if (word.isPresent()) {
                    return word;
                }
                said.add(line);
            }
        } catch (IOException ignored) {
            // It was stopped.
        }
        return Optional.empty();
    }

    /** As one command, so that the shell has read all of it before anything follows. */
    void sendScript(String script) {
        send(out -> out.write(("{\n" + script + "exit\n}\n").getBytes(UTF_8)));
    }

    void sendFile(Path file) {
        send(out -> Files.copy(file, out));
    }

    /** For the end of a sentence; empty if there were none. */
    String lastWords() {
        String words = said.excerpt();
        return words.isEmpty() ? "" : ". It had said: " + words;
    }

    /** In its own words, and with what to do. */
    String whyEnded() {
        String all = said.text();
        String words = said.excerpt();
        String login = "`ssh " + user + "@" + host + "`";
        String advice;
        if (all.contains("IDENTIFICATION HAS CHANGED")) {
            advice = "Its host key has changed. If the machine was replaced, run `ssh-keygen -R " + host
                    + "`, and then " + login + " once";
        } else if (all.contains("Host key verification failed")) {
            advice = "Its host key, or a jump host's, is not known. Run " + login
                    + " once to check it, or add --ssh-option StrictHostKeyChecking=accept-new";
        } else if (words.contains("Could not resolve hostname")) {
            advice = "Give the node an address in the node list, or a Host entry in your ssh config";
        } else if (words.contains("sudo")) {
            advice = "Use --ssh root, or a user whom sudo lets run `sh` with no password";
        } else {
            advice = "Check that `ssh " + user + "@" + host + " true` works and asks no question";
        }
        return (words.isEmpty() ? "the connection ended, and nothing was said" : words) + ". " + advice;
    }

    @Override
    public void close() {
        started.forEach(Process::destroy);
    }

    private interface Sending {
        void to(OutputStream out) throws IOException;
    }

    private void send(Sending sending) {
        try {
            OutputStream out = started.get(0).getOutputStream();
            sending.to(out);
            out.flush();
        } catch (IOException ignored) {
            // It has ended, and what it printed says why.
        }
    }

    static List<String> command(String user, String host, List<String> options, String terminal, String remote) {
        return Stream.of(List.of("ssh"), options, OWN_OPTIONS, List.of(terminal, "-l", user, "--", host, remote))
                .flatMap(List::stream)
                .toList();
    }

    private Process start(String terminal, String remote) throws IOException {
        try {
            Process process = new ProcessBuilder(command(user, host, options, terminal, remote)).start();
            started.add(process);
            said.follow(process);
            return process;
        } catch (IOException e) {
            throw new IOException("cannot run ssh; install OpenSSH's client", e);
        }
    }
}
