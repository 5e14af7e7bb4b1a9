package muster.protocol.util;

import static java.util.Objects.requireNonNullElse;

import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * A path that starts in a home folder, in any way that a shell spells one.
 *
 * @param user empty for one's own
 */
public record HomePath(String user, String rest) {
    private static final Pattern FORM = Pattern.compile("(?s)(?:~([^/]*)|\\$HOME|\\$\\{HOME\\})(?:/+(.*))?");

    public static Optional<HomePath> of(String path) {
        Matcher form = FORM.matcher(path);
        return form.matches()
                ? Optional.of(
                        new HomePath(requireNonNullElse(form.group(1), ""), requireNonNullElse(form.group(2), "")))
                : Optional.empty();
    }
}
