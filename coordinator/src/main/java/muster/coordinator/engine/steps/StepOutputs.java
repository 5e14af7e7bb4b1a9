package muster.coordinator.engine.steps;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.run.Run;
import muster.coordinator.model.CertificateStamp;
import muster.coordinator.model.Value;
import muster.coordinator.plan.AddressRule;
import muster.coordinator.plan.CertificateSteps;
import muster.coordinator.plan.Reference;
import muster.coordinator.plan.Step;
import muster.protocol.StepResult;
import muster.protocol.tls.CertificateFiles;

/** Makes values of a step's outputs, as secret as the plan says. A public one must hold no secret. */
public record StepOutputs(Run run, Nodes nodes, Formations formations) {
    /** A shorter output is more likely a word or a number that nobody marked public than a token. */
    private static final int SHORTEST_TOKEN = 8;

    /** Fails a step whose public output holds a secret. The outputs stay with it, marked secret. */
    StepResult vet(Job job, Step step, StepResult result) {
        if (step.isCertificate()
                && result.status() == StepResult.Status.DONE
                && stampIn(result)
                        .filter(stamp -> stamp.authority()
                                .equals(CertificateSteps.filled(
                                        step.action().text(),
                                        run.plan(),
                                        job.executor().rules(),
                                        job.executor().machine().place())))
                        .isEmpty()) {
            return result.with(StepResult.Status.FAILED, "it has no certificate to show for it");
        }
        if (result.status() != StepResult.Status.DONE || step.capture().secret() || result.secret()) {
            return result;
        }
        return step.capture().names().stream()
                .flatMap(name -> secretIn(job, result.outputs().getOrDefault(name, ""), Map.of())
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

    /** By reference key. */
    Map<String, Value> valuesOf(Job job, Step step, StepResult result) {
        if (step.isCertificate()) {
            return Map.of(
                    CertificateStamp.keyOf(Renewals.originalOf(step)),
                    Value.open(stampIn(result).orElseThrow().text()));
        }
        List<String> scopes = job.phase().scopesOfOutputs();
        Map<String, Value> values = new LinkedHashMap<>();
        for (String name : step.capture().names()) {
            String text = result.outputs().getOrDefault(name, "");
            if (!text.isEmpty()) {
                Value value = new Value(
                        text,
                        step.capture().secret() || secretIn(job, text, values).isPresent());
                scopes.forEach(scope -> values.put(scope + name, value));
            }
        }
        return values;
    }

    /** @param newer what the same step has made so far */
    private Optional<String> secretIn(Job job, String text, Map<String, Value> newer) {
        Optional<String> declared = run.secrecy().declaredIn(text, run.plan());
        if (declared.isPresent()) {
            return declared.map(secret -> "the secret '" + secret + "'; remove `public: true`, or print less");
        }
        Map<String, Value> within = new TreeMap<>(job.executor().log().values());
        within.putAll(job.log().values());
        within.putAll(newer);
        Optional.ofNullable(formations.current()).ifPresent(formation -> within.putAll(formation.outputs()));
        nodes.groups()
                .forEach(group -> group.collected()
                        .forEach((name, all) -> all.secrets().stream()
                                .filter(secret -> isToken(secret.strip()) && text.contains(secret.strip()))
                                .forEach(secret -> within.put("node." + name, new Value(secret, true)))));
        return within.entrySet().stream()
                .filter(value -> value.getValue().secret()
                        && isToken(value.getValue().text().strip()))
                .filter(value -> text.contains(value.getValue().text().strip()) && isStillSecret(value.getKey()))
                .map(value -> "the secret output " + value.getKey()
                        + "; remove `public: true`, or give it to the step that makes that too")
                .findFirst();
    }

    private boolean isToken(String text) {
        return text.length() >= SHORTEST_TOKEN && !AddressRule.isIp(text) && nodes.named(text) == null;
    }

    /** The plan may have made it public since. */
    private boolean isStillSecret(String key) {
        String name = Reference.nameIn(key);
        return run.plan()
                .steps()
                .anyMatch(step ->
                        step.capture().secret() && step.capture().names().contains(name));
    }

    private static Optional<CertificateStamp> stampIn(StepResult result) {
        return CertificateStamp.parse(result.outputs().getOrDefault(CertificateFiles.STAMP, ""));
    }
}
