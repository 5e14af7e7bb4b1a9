package muster.coordinator.model;

import org.jspecify.annotations.Nullable;

/**
 * How a node came into the cluster.
 *
 * @param address by which the formed system knows it; absent until the system has been told one
 * @param adopted it was in the cluster before Muster came, so it has run neither {@code init} nor {@code join}
 * @param onProbation it is to take another's place, and has yet to pass its first {@code configure} and {@code check}
 * @param overtaken another node was evicted since its admission began, which may have changed the token that it was given
 */
public record Admission(@Nullable String address, boolean adopted, boolean onProbation, boolean overtaken) {
    public static final Admission NONE = new Admission(null, false, false, false);

    public Admission at(@Nullable String given) {
        return new Admission(given, adopted, onProbation, overtaken);
    }

    public Admission withAdopted(boolean given) {
        return new Admission(address, given, onProbation, overtaken);
    }

    public Admission withProbation(boolean given) {
        return new Admission(address, adopted, given, overtaken);
    }

    public Admission withOvertaken(boolean given) {
        return new Admission(address, adopted, onProbation, given);
    }
}
