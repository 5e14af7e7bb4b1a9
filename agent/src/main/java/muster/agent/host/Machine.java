package muster.agent.host;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Optional;
import muster.protocol.AgentConfig;
import muster.protocol.util.Digests;
import muster.protocol.util.Json;
import muster.protocol.util.Text;

/**
 * What tells a machine from a copy of its disk. A part is empty where it cannot be read.
 *
 * @param node the name in its config; empty for one of a group
 * @param instance cloud-init's id
 * @param userData a digest of what cloud-init was given; of the node's token alone, if that is in it
 * @param hardware the firmware's UUID
 */
public record Machine(String node, String role, String instance, String userData, String hardware) {
    private static final Path INSTANCE_DATA = Path.of("/run/cloud-init/instance-data.json");
    private static final Path USER_DATA = Path.of("/var/lib/cloud/instance/user-data.txt");
    private static final Path HARDWARE = Path.of("/sys/class/dmi/id/product_uuid");

    public static Machine here(AgentConfig config) {
        Optional<String> instance = instanceId();
        // Cloud-init falls back to this, with no user data, when the metadata service does not answer.
        boolean blind = instance.equals(Optional.of("iid-datasource-none"));
        return new Machine(
                requireNonNullElse(config.node(), ""),
                config.role(),
                blind ? "" : instance.orElse(""),
                blind
                        ? ""
                        : read(USER_DATA)
                                .map(given -> digestOf(given, config.token()))
                                .orElse(""),
                read(HARDWARE).map(Digests::hex).orElse(""));
    }

    /** Proxmox derives the instance id from the user data, so an edit of the user's own part would change both. */
    static String digestOf(byte[] userData, String token) {
        return Digests.hex(Text.fromBytes(userData).contains(token) ? token.getBytes(UTF_8) : userData);
    }

    static Optional<String> instanceId() {
        return read(INSTANCE_DATA)
                .flatMap(bytes -> Json.fields(Text.fromBytes(bytes)))
                .flatMap(data -> Json.fields(data.getOrDefault("v1", "")))
                .map(data -> data.get("instance_id"));
    }

    /** Why this is not the machine that was noted. A move or a resize changes the instance or the hardware, but not both. */
    public Optional<String> differenceFrom(Machine noted) {
        boolean sameInstance = !instance.isEmpty() && instance.equals(noted.instance);
        if (differ(node, noted.node) || differ(role, noted.role)) {
            // On one instance, it is the config that has been edited.
            return Optional.of("its config is for the " + role + " " + node + ", and its journal is of the "
                            + noted.role + " " + noted.node)
                    .filter(unused -> !sameInstance || differ(userData, noted.userData));
        }
        return Optional.of("it is the instance " + instance + ", and its journal is of " + noted.instance)
                .filter(unused -> differ(instance, noted.instance)
                        && (node.isEmpty() || differ(userData, noted.userData) || differ(hardware, noted.hardware)));
    }

    /** What cannot be read just now stays as it was noted. */
    public Machine over(Machine noted) {
        return new Machine(
                node,
                role,
                instance.isEmpty() ? noted.instance : instance,
                userData.isEmpty() ? noted.userData : userData,
                hardware.isEmpty() ? noted.hardware : hardware);
    }

    private static boolean differ(String one, String other) {
        return !one.isEmpty() && !other.isEmpty() && !one.equals(other);
    }

    private static Optional<byte[]> read(Path file) {
        try {
            return Optional.of(Files.readAllBytes(file));
        } catch (IOException e) {
            return Optional.empty();
        }
    }

    /** Not on a file system that is mounted noexec. A full disk cannot tell, and its hooks must find their recipe where it was. */
    static boolean runsProgramsIn(Path folder) {
        Path probe = folder.resolve("executable");
        try {
            if (!Files.exists(probe)) {
                Files.createFile(
                        probe, PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rwx------")));
            }
            return Files.isExecutable(probe);
        } catch (IOException e) {
            return true;
        }
    }
}
