package muster.coordinator.plan;

import java.util.HashSet;
import java.util.Optional;
import java.util.Set;
import muster.protocol.util.Text;
import org.snakeyaml.engine.v2.api.LoadSettings;
import org.snakeyaml.engine.v2.api.lowlevel.Compose;
import org.snakeyaml.engine.v2.exceptions.Mark;
import org.snakeyaml.engine.v2.exceptions.MarkedYamlEngineException;
import org.snakeyaml.engine.v2.exceptions.YamlEngineException;
import org.snakeyaml.engine.v2.nodes.MappingNode;
import org.snakeyaml.engine.v2.nodes.Node;
import org.snakeyaml.engine.v2.nodes.NodeTuple;
import org.snakeyaml.engine.v2.nodes.ScalarNode;
import org.snakeyaml.engine.v2.nodes.SequenceNode;

/** Checks YAML that is another program's to read, for what that program would pass over in silence. */
public final class YamlSyntax {
    private YamlSyntax() {}

    /** For a text with no fault: whether it has a list under this key, in which no item or first of a pair matches. */
    public static boolean lacksItem(String text, String key, String pattern) {
        return new Compose(LoadSettings.builder().build())
                .composeString(text).stream()
                        .flatMap(root -> ((MappingNode) root).getValue().stream())
                        .anyMatch(entry -> matches(entry.getKeyNode(), key)
                                && entry.getValueNode() instanceof SequenceNode list
                                && list.getValue().stream().noneMatch(item -> matches(item, pattern)));
    }

    private static boolean matches(Node node, String pattern) {
        return node instanceof ScalarNode scalar
                ? scalar.getValue().matches(pattern)
                : !(node instanceof SequenceNode pair)
                        || pair.getValue().stream()
                                .limit(1)
                                .anyMatch(first -> first instanceof ScalarNode && matches(first, pattern));
    }

    /** Why it is not one mapping, or nothing at all, with each key once. */
    public static Optional<String> faultIn(String text) {
        Node root;
        try {
            root = new Compose(LoadSettings.builder().build())
                    .composeString(text)
                    .orElse(null);
        } catch (MarkedYamlEngineException e) {
            return Optional.of("line " + (e.getProblemMark().map(Mark::getLine).orElse(0) + 1) + " is not valid YAML: "
                    + e.getProblem());
        } catch (YamlEngineException | IllegalArgumentException | StackOverflowError e) {
            return Optional.of("it is not valid YAML: " + Text.shorten(String.valueOf(e.getMessage()), 200));
        }
        if (!(root instanceof MappingNode mapping)) {
            return root == null ? Optional.empty() : Optional.of("it is not a mapping of keys such as `runcmd`");
        }
        Set<String> seen = new HashSet<>();
        for (NodeTuple entry : mapping.getValue()) {
            if (entry.getKeyNode() instanceof ScalarNode key && !seen.add(key.getValue())) {
                return Optional.of("it has '" + key.getValue() + "' twice, and only the last would count");
            }
        }
        return Optional.empty();
    }
}
