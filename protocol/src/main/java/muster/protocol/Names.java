package muster.protocol;

import java.util.regex.Pattern;

/** Names of clusters, roles and nodes. They appear in certificates, store keys and paths, so they are plain. */
public final class Names {
    public static final String RULE =
            "up to 63 letters, digits, '-', '_' and single dots, starting with a letter or digit";

    private static final Pattern NAME = Pattern.compile("(?!.*\\.\\.)[A-Za-z0-9][A-Za-z0-9._-]{0,62}");

    private Names() {}

    public static boolean isValid(String name) {
        return NAME.matcher(name).matches();
    }
}
