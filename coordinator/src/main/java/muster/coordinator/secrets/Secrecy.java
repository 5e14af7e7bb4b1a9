package muster.coordinator.secrets;

import static java.util.Objects.requireNonNullElse;

import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import muster.coordinator.model.SecretPrint;
import muster.coordinator.plan.Plan;
import muster.protocol.util.Text;
import muster.steps.Masker;
import org.jspecify.annotations.Nullable;

/** What must not be shown. The engine's thread adds to it; any thread may mask with it. */
public final class Secrecy {
    private static final int PRINTS_OF_ONE_SECRET = 300;
    private static final int PRINTS = 3_000;
    private static final int TELLING_LINE = 16;

    private final Masker all = new Masker();
    private final Map<String, Masker> byName = Collections.synchronizedMap(new HashMap<>());
    private final Set<SecretPrint> prints = new LinkedHashSet<>();
    private final Set<List<String>> noticed = new HashSet<>();
    private final Set<List<String>> printed = new HashSet<>();

    public Secrecy(@Nullable List<SecretPrint> earlier) {
        merge(earlier);
    }

    public Masker masker() {
        return all;
    }

    /** A declared secret that no step may have asked for. */
    public void notice(String name, String secret) {
        if (noticed.add(List.of(name, secret))) {
            all.add(secret);
            tellingLines(secret).forEach(maskerOf(name)::add);
        }
    }

    /** The name of a secret in this text. One that the plan no longer declares is only masked. */
    public Optional<String> declaredIn(String text, Plan plan) {
        return plan.secrets().keySet().stream()
                .filter(name -> byName.containsKey(name) && text.lines().anyMatch(maskerOf(name)::givesAway))
                .findFirst();
    }

    /** One line from a node, fit to be stored and shown. It is masked first, so that no cut leaves half a secret. */
    public String clean(String text, int length) {
        return Text.shorten(all.mask(Text.printable(all.mask(text))), length);
    }

    public void hide(String output) {
        all.add(output);
    }

    /** A declared secret that a step is given, which later coordinators must mask too. Returns whether it is news. */
    public boolean declare(String name, String secret) {
        notice(name, secret);
        if (!printed.add(List.of(name, secret))) {
            return false;
        }
        Set<Masker.Print> telling = tellingLines(secret).stream()
                .flatMap(line -> Masker.printsOf(line).stream())
                .collect(Collectors.toSet());
        return keep(Masker.printsOf(secret).stream()
                .map(print -> new SecretPrint(name, print, telling.contains(print)))
                .toList());
    }

    public boolean merge(@Nullable List<SecretPrint> theirs) {
        List<SecretPrint> others = requireNonNullElse(theirs, List.of());
        for (SecretPrint other : others) {
            all.add(other.print());
            if (other.telling()) {
                maskerOf(other.secret()).add(other.print());
            }
        }
        return keep(others);
    }

    public List<SecretPrint> prints() {
        return List.copyOf(prints);
    }

    private Masker maskerOf(String name) {
        return byName.computeIfAbsent(name, unused -> new Masker());
    }

    /** The newest are kept, by name, so that a secret that changes at every run does not push out the others. */
    private boolean keep(List<SecretPrint> more) {
        if (!prints.addAll(more)) {
            return false;
        }
        Map<String, Integer> counts = new HashMap<>();
        List<SecretPrint> oldestFirst = List.copyOf(prints);
        for (int index = oldestFirst.size() - 1, kept = 0; index >= 0; index--) {
            SecretPrint print = oldestFirst.get(index);
            if (counts.merge(print.secret(), 1, Integer::sum) > PRINTS_OF_ONE_SECRET || ++kept > PRINTS) {
                prints.remove(print);
            }
        }
        return true;
    }

    /** Of several lines, a brace or a PEM header is in much that is public. */
    private static List<String> tellingLines(String secret) {
        List<String> lines = secret.strip().lines().map(String::strip).toList();
        List<String> body = lines.stream()
                .filter(line -> !line.startsWith("-----") || lines.size() == 1)
                .toList();
        int least = Math.min(
                TELLING_LINE, body.stream().mapToInt(String::length).max().orElse(0));
        return body.stream().filter(line -> line.length() >= least).toList();
    }
}
