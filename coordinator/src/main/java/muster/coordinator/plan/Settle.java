package muster.coordinator.plan;

import java.util.List;
import java.util.Optional;

/**
 * How long a role's steps wait for a machine to finish starting up.
 *
 * @param timeoutMillis 0 if they do not
 * @param continueOnFailure they go on if that fails or takes longer
 */
public record Settle(long timeoutMillis, boolean continueOnFailure) {
    public static final Settle DEFAULT = new Settle(600_000, false);

    private static final Settle OFF = new Settle(0, true);

    static Optional<Settle> in(Fields owner) {
        if (!(owner.value("settle").orElse(null) instanceof Yaml.Mapping)) {
            return owner.parsed(
                            "settle",
                            Fields::flagIn,
                            "Use false, or as in: settle: {timeout: 20m, on_failure: continue}")
                    .map(waits -> waits ? DEFAULT : OFF);
        }
        Fields given = owner.mapping("settle").allowing(List.of("timeout", "on_failure"), "in 'settle'");
        return Optional.of(new Settle(
                given.limit("timeout").orElse(DEFAULT.timeoutMillis),
                given.choice("on_failure", "fail", "continue")
                        .filter("continue"::equals)
                        .isPresent()));
    }
}
