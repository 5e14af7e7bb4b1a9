package muster.coordinator.model;

import java.util.List;

/**
 * What an operator has said in so many words to one {@code up}. No later run inherits it.
 *
 * @param revert the plan or the list may be older than the cluster's
 * @param cancelDown a {@code down} that has not ended is called off
 * @param cancelRecovery likewise, a {@code recover}
 */
public record Consent(List<String> unsetVars, boolean revert, boolean cancelDown, boolean cancelRecovery) {
    public static final Consent NONE = new Consent(List.of(), false, false, false);
}
