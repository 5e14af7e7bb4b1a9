package muster.agent.journal;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.zip.CRC32C;
import muster.protocol.LeaveReport;
import muster.protocol.Membership;
import muster.protocol.StepResult;
import muster.protocol.tls.CertificateFiles;
import muster.protocol.util.Json;
import org.jspecify.annotations.Nullable;

/**
 * An append-only file of changes, and the state that they add up to. Not thread-safe.
 *
 * <p>After a version line, each line is a CRC-32C and a JSON change. A bad last line was torn by a crash before it was
 * acknowledged, and is dropped. A bad line anywhere else is damage, and nothing is touched.
 */
public final class Journal {
    public static final int VERSION = 1;

    private static final Pattern HEADER = Pattern.compile("muster-journal (\\d{1,9})");
    private static final int SLACK_BYTES = 256 << 10;
    private static final int QUICK_REWRITE_BYTES = 64 << 10;
    private static final int REMEMBERED_STORES = 32;

    private final JournalFile file;
    private final Map<String, Long> terms = new LinkedHashMap<>();
    private final NavigableMap<String, Change.Stepped> steps = new TreeMap<>();
    private Change.@Nullable Born born;
    private Change.@Nullable Named named;
    private Change.@Nullable Roster roster;
    private @Nullable Membership membership;
    private @Nullable LeaveReport leaveReport;
    private long size;
    private long compactSize;
    private boolean appendable;
    private boolean holdsDroppedSecrets = true;

    private Journal(JournalFile file) {
        this.file = file;
    }

    /** Writes nothing. */
    public static Journal read(JournalFile file) throws IOException {
        Journal journal = new Journal(file);
        String text = new String(file.read(), UTF_8);
        if (text.isEmpty()) {
            return journal;
        }
        List<String> lines = text.lines().toList();
        Matcher header = HEADER.matcher(lines.get(0));
        if (!header.matches()) {
            throw damaged(file, 1);
        }
        if (Integer.parseInt(header.group(1)) > VERSION) {
            throw new IOException(
                    file + " is in format " + header.group(1) + ", from a newer muster-agent; upgrade this one");
        }
        for (int index = 1; index < lines.size(); index++) {
            String line = lines.get(index);
            if (line.length() > 9 && line.startsWith(checksum(line.substring(9)) + " ")) {
                journal.apply(Json.read(line.substring(9), Change.class));
            } else if (index < lines.size() - 1 || journal.born == null) {
                throw damaged(file, index + 1);
            }
        }
        if (journal.born == null) {
            throw damaged(file, 2);
        }
        return journal;
    }

    /** Starts a new life: all is forgotten but the terms, which still fence out stale coordinators. */
    public void restart(Change.Born newborn) throws IOException {
        List<Change> kept = new ArrayList<>(List.of(newborn));
        terms.forEach((store, term) -> kept.add(new Change.Obeyed(store, term)));
        rewrite(kept);
        steps.clear();
        named = null;
        roster = null;
        membership = null;
        leaveReport = null;
        born = newborn;
    }

    /** The changes are durable on return, and take no effect if it throws. */
    public void record(Change... changes) throws IOException {
        if (appendable && size < 2 * compactSize + SLACK_BYTES) {
            byte[] lines = encode("", List.of(changes));
            appendable = false;
            file.append(lines);
            appendable = true;
            size += lines.length;
        } else {
            List<Change> all = snapshot();
            all.addAll(List.of(changes));
            rewrite(all);
        }
        for (Change change : changes) {
            apply(change);
        }
    }

    /** As {@link #record}, and no line that has been superseded stays in the file. */
    public void recordAndCompact(Change change) throws IOException {
        appendable = false;
        record(change);
    }

    /** Keeps the membership, and takes out of the file the outputs that it holds sealed. A certificate's stamp is no secret. */
    public void stand(Membership next) throws IOException {
        Membership.Absorbed absorbed = next.absorbed();
        List<Change.Stepped> scrubbed = steps.values().stream()
                .filter(step -> step.own() && absorbed != null && absorbed.covers(step.result()))
                .map(Change.Stepped::result)
                .filter(result -> result.secret()
                        ? !result.outputs().isEmpty()
                        : !Set.of(CertificateFiles.STAMP)
                                .containsAll(result.outputs().keySet()))
                .map(result -> new Change.Stepped(withoutOutputs(result), true))
                .toList();
        List<Change> changes = new ArrayList<>(List.of(new Change.Stood(next)));
        changes.addAll(scrubbed);
        record(changes.toArray(Change[]::new));
        if (!scrubbed.isEmpty()) {
            rewrite(snapshot());
        }
    }

    /** Drops delegated steps whose results are no longer needed. */
    public void forget(String prefix) throws IOException {
        List<StepResult> dropped = steps.subMap(prefix, prefix + Character.MAX_VALUE).values().stream()
                .filter(step -> !step.own() && step.result().status() != StepResult.Status.RUNNING)
                .map(Change.Stepped::result)
                .toList();
        if (!dropped.isEmpty()) {
            record(dropped.stream()
                    .map(result -> new Change.Stepped(withoutOutputs(result), false, true))
                    .toArray(Change[]::new));
            holdsDroppedSecrets |= dropped.stream()
                    .anyMatch(result -> result.secret() && !result.outputs().isEmpty());
        }
        // In a rush of joins a rewrite for each would cost too much. The coordinator asks once more when that is over.
        if (holdsDroppedSecrets && (dropped.isEmpty() || size < QUICK_REWRITE_BYTES)) {
            rewrite(snapshot());
        }
    }

    private static StepResult withoutOutputs(StepResult result) {
        return result.attempted(result.attempt(), result.exitCode(), Map.of(), List.of());
    }

    public List<String> secretOutputs() {
        return steps.values().stream()
                .map(Change.Stepped::result)
                .filter(StepResult::secret)
                .flatMap(result -> result.outputs().values().stream())
                .toList();
    }

    public Optional<Change.Born> born() {
        return Optional.ofNullable(born);
    }

    public Optional<Change.Named> named() {
        return Optional.ofNullable(named);
    }

    public Optional<Membership> membership() {
        return Optional.ofNullable(membership);
    }

    /** It may have joined, whether or not it has left since. */
    public boolean isMember() {
        return membership().filter(Membership::member).isPresent();
    }

    public Optional<Change.Roster> roster() {
        return Optional.ofNullable(roster);
    }

    public Optional<LeaveReport> leaveReport() {
        return Optional.ofNullable(leaveReport);
    }

    public Optional<StepResult> step(String id) {
        return Optional.ofNullable(steps.get(id)).map(Change.Stepped::result);
    }

    public List<StepResult> ownSteps() {
        return steps.values().stream()
                .filter(Change.Stepped::own)
                .map(Change.Stepped::result)
                .toList();
    }

    public Map<String, Long> terms() {
        return Map.copyOf(terms);
    }

    private void apply(Change change) {
        if (change instanceof Change.Born value) {
            born = value;
        } else if (change instanceof Change.Named value) {
            named = value;
        } else if (change instanceof Change.Obeyed value) {
            terms.remove(value.store());
            terms.put(value.store(), value.term());
            if (terms.size() > REMEMBERED_STORES) {
                terms.remove(terms.keySet().iterator().next());
            }
        } else if (change instanceof Change.Stood value) {
            membership = value.standing();
        } else if (change instanceof Change.Roster value) {
            roster = value;
        } else if (change instanceof Change.Stepped value) {
            steps.compute(value.result().id(), (id, earlier) -> value.forgotten() ? null : value);
        } else if (change instanceof Change.Departed value) {
            leaveReport = value.farewell();
        }
    }

    private List<Change> snapshot() {
        List<Change> all = new ArrayList<>();
        born().ifPresent(all::add);
        named().ifPresent(all::add);
        terms.forEach((store, term) -> all.add(new Change.Obeyed(store, term)));
        membership().map(Change.Stood::new).ifPresent(all::add);
        roster().ifPresent(all::add);
        all.addAll(steps.values());
        leaveReport().map(Change.Departed::new).ifPresent(all::add);
        return all;
    }

    private void rewrite(List<Change> changes) throws IOException {
        byte[] bytes = encode("muster-journal " + VERSION + "\n", changes);
        appendable = false;
        file.replace(bytes);
        holdsDroppedSecrets = false;
        appendable = true;
        size = bytes.length;
        compactSize = bytes.length;
    }

    private static byte[] encode(String header, List<Change> changes) {
        StringBuilder lines = new StringBuilder(header);
        for (Change change : changes) {
            String json = Json.text(change);
            lines.append(checksum(json)).append(' ').append(json).append('\n');
        }
        return lines.toString().getBytes(UTF_8);
    }

    private static String checksum(String json) {
        CRC32C crc = new CRC32C();
        crc.update(json.getBytes(UTF_8));
        return HexFormat.of().toHexDigits((int) crc.getValue());
    }

    private static IOException damaged(JournalFile file, int line) {
        return new IOException(
                file + " is damaged at line " + line + ", so what ran here is unknown. Restore it, or move"
                        + " it aside to have this machine treated as a replacement");
    }
}
