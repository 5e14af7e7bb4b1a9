package muster.coordinator.engine;

import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import muster.coordinator.model.Value;
import muster.coordinator.plan.AddressRule;
import muster.coordinator.plan.Step;
import muster.protocol.StepResult;

/** Takes a step's outputs into its subject's book, as secret as the plan says. A public one must hold no secret. */
final class StepOutputs {
    /** A shorter output is more likely a word or a number that nobody marked public than a token. */
    private static final int SHORTEST_TOKEN = 8;

    private final Cluster cluster;

    StepOutputs(Cluster cluster) {
        this.cluster = cluster;
    }

    /** Fails a step whose public output holds a secret. The outputs stay with it, marked secret. */
    StepResult vet(Job job, Step step, StepResult result) {
        boolean unchecked =
                result.status() == StepResult.Status.DONE && !step.capture().secret() && !result.secret();
        return step.capture().names().stream()
                .filter(name -> unchecked)
                .flatMap(name ->
                        secretIn(job, name, result)
                                .map(what -> "its public output '" + name + "' holds " + what)
                                .stream())
                .findFirst()
                .map(result::withheld)
                .orElse(result);
    }

    /** It failed only for being public, and no longer is, so it need not run again. */
    static boolean isForgiven(Step step, StepResult result) {
        return result.status() == StepResult.Status.FAILED
                && result.exitCode() == 0
                && !result.outputs().isEmpty()
                && step.capture().secret();
    }

    /** Returns whether any value changed. */
    boolean keep(Job job, Step step, StepResult result) {
        List<String> scopes =
                switch (job.phase()) {
                    case INIT -> List.of("init.", "node.");
                    case ADMIT, FINISH -> List.of(job.phase().key() + ".");
                    default -> List.of("node.");
                };
        boolean changed = false;
        for (String name : step.capture().names()) {
            String text = result.outputs().getOrDefault(name, "");
            if (!text.isEmpty()) {
                Value value = new Value(
                        text,
                        step.capture().secret() || secretIn(job, name, result).isPresent());
                for (String scope : scopes) {
                    if (!value.equals(job.book().values.put(scope + name, value))) {
                        changed = true;
                        cluster.rosterStale |= scope.equals("node.");
                        cluster.hide(List.of(value));
                    }
                }
            }
        }
        return changed;
    }

    private Optional<String> secretIn(Job job, String name, StepResult result) {
        String text = result.outputs().getOrDefault(name, "");
        Optional<String> declared = cluster.secrecy.declaredIn(text, cluster.plan());
        if (declared.isPresent()) {
            return declared.map(secret -> "the secret '" + secret + "'; remove `public: true`, or print less");
        }
        Map<String, Value> within = new TreeMap<>(job.executor().book.values);
        within.putAll(job.book().values);
        Optional.ofNullable(cluster.formation).ifPresent(formation -> within.putAll(formation.outputs()));
        return within.entrySet().stream()
                .filter(value -> value.getValue().secret()
                        && isToken(value.getValue().text().strip()))
                .filter(value -> text.contains(value.getValue().text().strip()) && isStillSecret(value.getKey()))
                .map(value -> "the secret output " + value.getKey()
                        + "; remove `public: true`, or give it to the step that makes that too")
                .findFirst();
    }

    private boolean isToken(String text) {
        return text.length() >= SHORTEST_TOKEN && !AddressRule.isIp(text) && !cluster.byName.containsKey(text);
    }

    /** The plan may have made it public since. */
    private boolean isStillSecret(String key) {
        String name = key.substring(key.indexOf('.') + 1);
        return cluster.plan()
                .steps()
                .anyMatch(step ->
                        step.capture().secret() && step.capture().names().contains(name));
    }
}
