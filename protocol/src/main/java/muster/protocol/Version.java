package muster.protocol;

import static java.util.Objects.requireNonNullElse;

import java.io.File;
import java.io.IOException;
import java.lang.module.ModuleDescriptor;
import java.net.URISyntaxException;
import java.util.Enumeration;
import java.util.HexFormat;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.zip.ZipEntry;
import java.util.zip.ZipFile;

/** The versions of this build. */
public final class Version {
    /** Raised when a coordinator needs something of an agent that earlier agents lack. */
    public static final int PROTOCOL = 3;

    public static final String RELEASE =
            requireNonNullElse(Version.class.getPackage().getImplementationVersion(), "development");

    private Version() {}

    /** What an agent calls itself: its release and, after a plus, its build.  */
    public static String ofAgent() {
        return Build.ID.isEmpty() ? RELEASE : RELEASE + "+" + Build.ID;
    }

    public static String releaseOf(String agent) {
        return agent.split("\\+", 2)[0];
    }

    /** Whether an agent must be replaced before it is given the plan's steps. Another build of this release need not be. */
    public static boolean isBehind(int protocol, String agent) {
        return protocol < PROTOCOL
                || order(agent, RELEASE).filter(order -> order < 0).isPresent();
    }

    /** Whether this build's agent should take that one's place: it is of an earlier release, or another build of this. */
    public static boolean supersedes(String agent) {
        return supersedes(RELEASE, Version::ofAgent, agent);
    }

    static boolean supersedes(String release, Supplier<String> own, String agent) {
        return order(agent, release)
                .filter(order -> order < 0 || (order == 0 && !agent.equals(own.get())))
                .isPresent();
    }

    /** Below 0 if the agent is of an earlier release. Empty if either is no release's number, as in a build from a folder of classes. */
    private static Optional<Integer> order(String agent, String release) {
        try {
            return Optional.of(ModuleDescriptor.Version.parse(releaseOf(agent))
                    .compareTo(ModuleDescriptor.Version.parse(release)));
        } catch (IllegalArgumentException e) {
            return Optional.empty();
        }
    }

    /** Both programs' jars hold the agent's classes, so each works out the same. */
    private static final class Build {
        static final String ID = read();

        private static String read() {
            try (ZipFile jar = new ZipFile(new File(Version.class
                    .getProtectionDomain()
                    .getCodeSource()
                    .getLocation()
                    .toURI()))) {
                long sum = 0;
                for (Enumeration<? extends ZipEntry> entries = jar.entries(); entries.hasMoreElements(); ) {
                    ZipEntry entry = entries.nextElement();
                    String name = entry.getName();
                    if (name.startsWith("muster/")
                            && (name.startsWith("muster/agent/")
                                    || name.startsWith("muster/steps/")
                                    || name.startsWith("muster/protocol/"))) {
                        sum += entry.getCrc();
                    }
                }
                return HexFormat.of().toHexDigits((int) sum);
            } catch (IOException | URISyntaxException e) {
                // It runs from a folder of classes.
                return "";
            }
        }
    }
}
