package muster.coordinator.plan;

import static java.util.Objects.requireNonNull;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import muster.protocol.Endpoint;
import muster.protocol.Names;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** Reads a node list. */
public final class NodeListReader {
    public static final int MAX_NODES = 20_000;

    private static final List<String> KEYS = List.of("role", "address", "connect", "id", "vars");
    private static final String ADDRESS_FIX =
            "Use HOST, HOST:PORT or [IPV6]:PORT. Leave the key out for a node that dials in.";

    /** Whether a node with no address could ever be reached. */
    public enum DialIn {
        POSSIBLE,
        /** Then only an address that is there and null is a fault, as a provider gives for a machine that has none yet. */
        UNKNOWN,
        IMPOSSIBLE
    }

    private NodeListReader() {}

    public static List<Listing> read(String file, String text, Plan plan, Problems problems) {
        return read(file, text, plan, DialIn.POSSIBLE, problems);
    }

    public static List<Listing> read(String file, String text, Plan plan, DialIn dialIn, Problems problems) {
        Yaml root = unwrap(file, YamlParser.parseList(file, text, problems), problems);
        if (root instanceof Yaml.Empty) {
            problems.error(root.place(), "the node list is empty", "Write {} if there really are no nodes.");
        }
        Fields all = Fields.of(root, "the node list", problems);
        if (all.keys().size() > MAX_NODES) {
            problems.error(all.place(), "over the limit of 20,000 nodes", "Split them between clusters.");
            throw problems.failure();
        }
        List<Listing> nodes = new ArrayList<>();
        Map<String, String> byTarget = new HashMap<>();
        Map<String, String> byHost = new HashMap<>();
        Map<String, Integer> byRole = new HashMap<>();
        UnusedVars unnamed = new UnusedVars(problems, Set.of());
        for (String name : all.keys()) {
            if (!Names.isValid(name)) {
                all.error(name, "'" + Text.shorten(name, 80) + "' cannot name a node", "Use " + Names.RULE + ".");
            }
            Fields fields = Fields.of(
                            all.value(name).orElse(new Yaml.Empty(all.placeOf(name))),
                            "the node '" + name + "'",
                            problems.ofNode(name))
                    .allowing(KEYS, "in the node '" + name + "'");
            Map<String, String> vars = Vars.read(fields.mapping("vars"));
            Listing node = new Listing(
                    name,
                    roleOf(name, fields, plan),
                    endpoint(fields, "address"),
                    endpoint(fields, "connect"),
                    fields.text("id").orElse(null),
                    vars.isEmpty() ? null : vars);
            String twin = node.target() == null
                    ? null
                    : byTarget.putIfAbsent(
                            new Endpoint(hostOf(node.target()), node.target().port()).toString(), name);
            if (twin != null) {
                all.error(
                        name,
                        "'" + name + "' and '" + twin + "' are both at " + node.target(),
                        "Give each node its own address or port.");
            }
            if (node.target() == null && !fields.has("address") && !fields.has("connect")) {
                requireDialIn(name, fields, dialIn);
            }
            Plan.Role role = plan.roles().get(node.role());
            if (role != null) {
                unnamed.warn(role, fields.mapping("vars"));
            }
            Endpoint address = node.address();
            if (twin == null && address != null && role != null && role.address() == null && plan.recipe() != null) {
                String neighbour = byHost.putIfAbsent(hostOf(address), name);
                if (neighbour != null) {
                    all.error(
                            name,
                            "'" + name + "' and '" + neighbour + "' share the address " + address.host()
                                    + ", where a recipe can run one member",
                            "Give each its own 'address'. If they are behind one gateway, put that in 'connect'.");
                }
            }
            if (role != null && byRole.merge(role.name(), 1, Integer::sum) - 1 == role.max()) {
                all.error(
                        name,
                        "more '" + role.name() + "' nodes are listed than its max of " + role.max(),
                        "Raise 'max' in the plan, or list fewer.");
            }
            nodes.add(node);
        }
        return nodes;
    }

    private static void requireDialIn(String name, Fields fields, DialIn dialIn) {
        if (dialIn != DialIn.POSSIBLE && fields.keys().contains("address")) {
            fields.error(
                    "address",
                    "the node '" + name + "' has null for its 'address'",
                    "Give it one, as from another attribute of its machine. If it dials in, leave the key out, and use --listen or --server.");
        } else if (dialIn == DialIn.IMPOSSIBLE) {
            fields.error(
                    "address",
                    "the node '" + name + "' has no 'address', and this command listens for none that dials in",
                    "Give it one; or add --listen :7424, or go through `muster serve` with --server.");
        }
    }

    private static String roleOf(String name, Fields fields, Plan plan) {
        Set<String> roles = plan.roles().keySet();
        String role = fields.text("role").map(String::strip).orElse(roles.size() == 1 ? plan.leader() : "");
        if (!roles.contains(role)) {
            fields.error(
                    "role",
                    role.isEmpty() ? "the node '" + name + "' has no role" : "the plan has no role '" + role + "'",
                    Problems.suggest(role, roles, "Add it to the plan."));
        }
        return role;
    }

    private static @Nullable Endpoint endpoint(Fields fields, String key) {
        return fields.parsed(
                        key,
                        text -> Endpoint.parse(text, Endpoint.AGENT_PORT)
                                .filter(found -> found.port() > 0 && isHost(found.host())),
                        fields.text(key)
                                        .filter(text -> text.matches("[0-9A-Fa-f:.]+/\\d+"))
                                        .isPresent()
                                ? "Leave out the '/' and what follows it."
                                : ADDRESS_FIX)
                .orElse(null);
    }

    /** No name ends in a number. Programs differ on whether a leading zero means octal. */
    private static boolean isHost(String host) {
        String plain = host.replaceFirst("%.*", "");
        return AddressRule.isIp(plain)
                ? !Set.of("0.0.0.0", "::").contains(AddressRule.canonical(plain))
                        && !plain.matches("([0-9]+\\.)*0[0-9][0-9.]*")
                : !host.contains(":") && !host.contains("..") && !host.matches("([0-9]+\\.)*[0-9]+\\.?");
    }

    private static String hostOf(Endpoint endpoint) {
        return AddressRule.canonical(endpoint.host().replaceFirst("(?i)^::ffff:(?=.*\\.)|\\.$", ""));
    }

    /** Finds the list in what {@code terraform output -json} prints, with or without the output's name. */
    private static Yaml unwrap(String file, Yaml root, Problems problems) {
        if (root instanceof Yaml.Scalar encoded && encoded.text().startsWith("{")) {
            return YamlParser.parseList(file, encoded.text(), problems);
        }
        if (!(root instanceof Yaml.Mapping outputs) || outputs.fields().isEmpty()) {
            return root;
        }
        Map<String, Yaml> values = new LinkedHashMap<>();
        for (Map.Entry<String, Yaml.Field> output : outputs.fields().entrySet()) {
            if (!(output.getValue().value() instanceof Yaml.Mapping wrapper)
                    || !wrapper.fields().containsKey("type")
                    || !wrapper.fields().containsKey("value")) {
                return root;
            }
            values.put(
                    output.getKey(),
                    requireNonNull(wrapper.fields().get("value")).value());
        }
        if (values.size() > 1) {
            values.entrySet()
                    .removeIf(output -> !output.getKey().equals("nodes")
                            && (outputs.fields().containsKey("nodes") || !holdsNodes(output.getValue())));
        }
        if (values.size() != 1) {
            problems.error(
                    root.place(),
                    "cannot tell which of these Terraform outputs is the node list",
                    "Name it 'nodes', or use: terraform output -json NAME");
            throw problems.failure();
        }
        Yaml value = values.values().iterator().next();
        return value instanceof Yaml.Scalar ? unwrap(file, value, problems) : value;
    }

    private static boolean holdsNodes(Yaml value) {
        return value instanceof Yaml.Mapping nodes
                && nodes.fields().values().stream()
                        .anyMatch(node -> node.value() instanceof Yaml.Mapping fields
                                && fields.fields().containsKey("role"));
    }
}
