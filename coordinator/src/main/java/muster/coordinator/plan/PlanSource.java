package muster.coordinator.plan;

import java.util.Map;

/**
 * A plan as it was written, with the scripts that it names: what is stored, and what is handed to a server.
 *
 * @param recipe the text of the recipe that it extends, or empty
 */
public record PlanSource(String name, String text, String recipe, Map<String, String> scripts) {
    /** With this version's text of its recipe, so that an upgrade brings the recipe's fixes. */
    public PlanSource withOwnRecipe() {
        return new PlanSource(name, text, "", scripts);
    }
}
