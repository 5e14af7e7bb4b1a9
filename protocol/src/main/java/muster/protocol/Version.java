package muster.protocol;

import static java.util.Objects.requireNonNullElse;

/** The versions of this build. */
public final class Version {
    /** Raised when a coordinator needs something of an agent that earlier agents lack. */
    public static final int PROTOCOL = 1;

    public static final String RELEASE =
            requireNonNullElse(Version.class.getPackage().getImplementationVersion(), "development");

    private Version() {}
}
