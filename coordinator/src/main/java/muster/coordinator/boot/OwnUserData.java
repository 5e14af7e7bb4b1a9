package muster.coordinator.boot;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.MusterException;
import muster.coordinator.Resources;
import muster.coordinator.plan.YamlSyntax;
import muster.protocol.util.Digests;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** Puts Muster's script beside the user's own user data. Theirs is a part of its own, unchanged, so that none of its keys can clash. */
final class OwnUserData {
    private static final String CLOUD_CONFIG = "#cloud-config";

    private static final Pattern OTHER_KIND = Pattern.compile(
            "(?i)#include|#cloud-boothook|#part-handler|#cloud-config-|content-type:|mime-version:|from nobody ");

    /** @param type empty for an archive, which has headers of its own */
    private record Part(String type, String name, String text) {
        /** cloud-init reads an archive as ASCII. */
        String withHeaders() {
            boolean plain = text.chars().allMatch(character -> character < 128 && character != '\r');
            return type.isEmpty()
                    ? text
                    : "Content-Type: " + type + "; charset=\"utf-8\"\n"
                            + "Content-Disposition: attachment; filename=\"" + name + "\"\n"
                            + (plain
                                    ? "\n" + text
                                    : "Content-Transfer-Encoding: base64\n\n"
                                            + Base64.getMimeEncoder(76, new byte[] {'\n'})
                                                    .encodeToString(text.getBytes(UTF_8)));
        }
    }

    private OwnUserData() {}

    /** cloud-init would warn of such a part. */
    static boolean isEmpty(String given) {
        return given.lines().map(String::strip).allMatch(line -> line.isEmpty() || line.equals(CLOUD_CONFIG));
    }

    /** Whether only {@link #withUnit} can take it. */
    static boolean isOfAnotherKind(String given) {
        return OTHER_KIND.matcher(trimmed(given)).lookingAt();
    }

    /** cloud-init's {@code scripts-user} module runs the script. */
    static String beside(String script, String given) {
        Part own = partOf(given);
        if (own.type().equals("text/cloud-config")
                && YamlSyntax.lacksItem(own.text(), "cloud_final_modules", "scripts[-_]user")) {
            throw MusterException.usage(
                    "the cloud_final_modules of --cloud-config leave out scripts-user, so no agent would start. Add it, or use --format mime");
        }
        // Scripts run in the order of their names, runcmd among them.
        return archive(own.text(), List.of(own, new Part("text/x-shellscript", "00-muster", script)));
    }

    /** A unit runs the script, so it takes none of cloud-init's modules. */
    static String withUnit(String script, @Nullable String given) {
        List<Part> parts = new ArrayList<>(
                Stream.ofNullable(given).map(OwnUserData::partOf).toList());
        parts.add(new Part("text/part-handler", "muster.py", Scripts.withoutComments("cloud-init/unit/handler.py")));
        parts.add(new Part("text/x-muster", "muster-script", script));
        parts.add(new Part("text/x-muster", "muster-unit", Resources.text(UserData.UNIT)));
        return archive(requireNonNullElse(given, ""), parts);
    }

    private static Part partOf(String given) {
        String own = trimmed(given);
        if (own.startsWith("#!")) {
            return new Part("text/x-shellscript", "own", own);
        }
        if (own.matches("(?is)## *template: *jinja.*")) {
            return new Part("text/jinja2", "own", own);
        }
        if (isOfAnotherKind(own)) {
            // cloud-init tells the kind of plain text by its first line.
            return new Part(own.startsWith("#") ? "text/plain" : "", "own", own);
        }
        if (own.startsWith("H4sI") || own.matches("[A-Za-z0-9+/]{40,}=*\\s*")) {
            throw refusal(
                    "it is in base64. Give the text itself; for Terraform's cloudinit_config, set gzip and base64_encode to false");
        }
        YamlSyntax.faultIn(given).ifPresent(fault -> {
            throw refusal(fault);
        });
        // Terraform's yamlencode gives no such line.
        return new Part("text/cloud-config", "own", own.startsWith(CLOUD_CONFIG) ? own : CLOUD_CONFIG + "\n" + own);
    }

    private static String trimmed(String given) {
        return given.replaceFirst("\\A\uFEFF", "").replaceFirst("\\A(?:[ \\t]*\\R)+", "");
    }

    private static String archive(String own, List<Part> parts) {
        String boundary = "muster-" + Digests.hex(own.getBytes(UTF_8)).substring(0, 16);
        return "Content-Type: multipart/mixed; boundary=\"" + boundary + "\"\nMIME-Version: 1.0\n"
                + parts.stream()
                        .map(part -> "\n--" + boundary + "\n" + part.withHeaders())
                        .collect(Collectors.joining())
                + "\n--" + boundary + "--\n";
    }

    private static MusterException refusal(String why) {
        return MusterException.usage(
                Text.printable("--cloud-config takes a cloud-config, a script or a MIME archive, and " + why));
    }
}
